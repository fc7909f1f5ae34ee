// A callable trade's jump at each of its early calls, as a mean along that call's second fibre.
#pragma once

#include "pricing/shared/early_calls.hpp"
#include "pricing/shared/kernels/crossings.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A call's boundary, in the plane of its two fibres. Places on it run along the second, from the
/// point where the shared fibre meets it.
struct CallLine {
  Batch root;    // that point's z
  Batch origin;  // and its coordinate on the second fibre
  Batch sample;  // the place where fixed amounts are taken
  Batch alive;   // the place below which no later call has ended the trade
  Batch arrears;
  Batch jump;    // the value if not called, less that if called
  Batch moment;  // the mean of the jump times the place

  CallLine() = default;
  explicit CallLine(double x)
      : root(x), origin(x), sample(x), alive(x), arrears(x), jump(x), moment(x) {}
};

class CallLines {
 public:
  /// For the first `count` calls. `level` holds the nodes of a path with the shared fibre's slopes.
  CallLines(const SharedPlan& plan, std::size_t count, const Line<double>& shared,
            const Batch* level)
      : trade_(plan.early_calls->trade),
        calls_(plan.early_calls->calls.data()),
        count_(count),
        shared_(shared),
        level_(level),
        assets_(plan.graph.assets),
        last_prices_(plan.graph.price_nodes - assets_),
        first_group_(trade_.tests.size() + 1),
        groups_(count_groups()),
        stretches_(groups_.size() * count * group),
        last_rises_(count * assets_),
        lines_(count),
        limits_(count * (2 + trade_.tests.size() - trade_.first_final_test)) {
    for (std::size_t test = 0; test < trade_.tests.size(); ++test) tabulate(test);
    for (std::size_t i = 0; i < last_rises_.size(); ++i)
      last_rises_[i] = rise(last_prices_ + i % assets_, calls_[i / assets_]);
  }

  CallLine& operator[](std::size_t call) { return lines_[call]; }
  const CallLine& operator[](std::size_t call) const { return lines_[call]; }

  /// Finds the jumps and moments, from each line's root, origin and arrears before its date. The
  /// normal `z`, whose quantile is `share`, is the sample on every line.
  void evaluate(Batch z, Batch share) {
    for (std::size_t k = 0; k < count_; ++k) start(trade_.dates[calls_[k].date], z, lines_[k]);
    for (std::size_t date = calls_[0].date + 1, passed = 1; date < trade_.dates.size(); ++date) {
      observe(trade_.dates[date], passed);
      if (passed < count_ && calls_[passed].date == date) ++passed;
    }
    for (auto test = trade_.first_final_test; test < trade_.tests.size(); ++test)
      locate(test, count_, final_limits(test));
    for (const auto& final : trade_.finals) {
      if (final.worst.empty()) sample(final);
    }
    for (std::size_t k = 0; k < count_; ++k) lines_[k].moment = lines_[k].jump * lines_[k].sample;
    for (const auto& final : trade_.finals) {
      if (!final.worst.empty()) integrate(final, share);
    }
  }

 private:
  /// Crossings are located this many at a time, and stay in registers for all the lines.
  static constexpr std::size_t group = 3;
  static constexpr double far = 1e150;

  struct Group {
    std::size_t nodes[group];
    double levels[group];

    Group() = default;
    explicit Group(int /*zero*/) : nodes{}, levels{} {}
  };

  Batch* final_limits(std::size_t test) {
    return &limits_[(2 + test - trade_.first_final_test) * count_];
  }

  std::size_t count_groups() {
    for (std::size_t test = 0; test < trade_.tests.size(); ++test) {
      first_group_[test + 1] =
          first_group_[test] + (trade_.tests[test].crossings.size() + group - 1) / group;
    }
    return first_group_[trade_.tests.size()];
  }

  // A node's slope along a call's second fibre.
  [[nodiscard]] double rise(std::size_t node, const EarlyCalls::Call& call) const {
    if (node < call.nodes) return 0;
    return (shared_.slope[node] - shared_.slope[call.nodes - assets_ + node % assets_]) / call.late;
  }

  // A crossing at q on the shared fibre is at (q - root) × stretch on a line. An earlier price
  // stays put, so its crossing is far off on the side that its level decides. The last fills its
  // group.
  void tabulate(std::size_t test) {
    const auto& crossings = trade_.tests[test].crossings;
    for (std::size_t g = first_group_[test], i = 0; g < first_group_[test + 1]; ++g) {
      for (std::size_t j = 0; j < group; ++j, i += i + 1 < crossings.size() ? 1 : 0) {
        const std::size_t node = groups_[g].nodes[j] = crossings[i].node;
        groups_[g].levels[j] = crossings[i].level;
        for (std::size_t k = 0; k < count_; ++k) {
          const double slope = rise(node, calls_[k]);
          stretches_[(g * count_ + k) * group + j] = slope > 0 ? shared_.slope[node] / slope : 1e60;
        }
      }
    }
  }

  // Where a test starts to hold on the first `count` lines.
  COAREA_INLINE void locate(std::size_t test, std::size_t count, Batch* limits) const {
    const std::size_t first = first_group_[test];
    const CallLine* lines = lines_.data();
    for (std::size_t g = first, last = first_group_[test + 1]; g < last; ++g) {
      Batch shared[group];
#pragma GCC unroll 3
      for (std::size_t j = 0; j < group; ++j) {
        const std::size_t node = groups_[g].nodes[j];
        shared[j] = (groups_[g].levels[j] - level_[node]) * shared_.inverse_slope[node];
      }
      const double* stretch = &stretches_[g * count_ * group];
      for (std::size_t k = 0; k < count; ++k, stretch += group) {
        const Batch root = lines[k].root;
        Batch highest = (shared[0] - root) * stretch[0];
#pragma GCC unroll 3
        for (std::size_t j = 1; j < group; ++j)
          highest = max(highest, (shared[j] - root) * stretch[j]);
        limits[k] = g == first ? highest : max(highest, limits[k]);
      }
    }
  }

  // On a call's boundary its date's coupon is earned on both sides, unless it needs the call.
  static void start(const Callable::Date& date, Batch z, CallLine& line) {
    line.sample = z - line.origin;
    line.alive = Batch(far);
    line.jump = Batch(-date.if_called);
    if (date.coupon) {
      line.arrears = Batch(0);
    } else {
      line.jump = fnma(date.discount, line.arrears, line.jump);
    }
  }

  // A date after those of the first `count` calls.
  void observe(const Callable::Date date, std::size_t count) {
    Batch* call = limits_.data();
    Batch* coupon = date.coupon ? call + count : call;
    if (date.call) {
      locate(*date.call, count, call);
    } else {
      for (std::size_t k = 0; k < count; ++k) call[k] = Batch(far);
    }
    if (date.coupon) locate(*date.coupon, count, coupon);
    CallLine* line = lines_.data();
    for (std::size_t k = 0; k < count; ++k, ++line) {
      const Mask missed = line->sample < coupon[k];
      const Batch earned = only(~missed, fma(date.discount, line->arrears, date.if_earned));
      const Batch paid = add_where(line->sample >= call[k], earned, date.if_called);
      line->jump = add_where(line->sample < line->alive, line->jump, paid);
      line->arrears = only(missed, line->arrears + date.if_missed);
      line->alive = min(line->alive, call[k]);
    }
  }

  COAREA_INLINE Batch upper_end(const Callable::Final& final, std::size_t k) {
    Batch end = lines_[k].alive;
    for (const std::size_t test : final.fails) end = min(end, final_limits(test)[k]);
    return end;
  }

  void sample(const Callable::Final& final) {
    for (std::size_t k = 0; k < count_; ++k) {
      CallLine& line = lines_[k];
      Mask paid = line.sample < upper_end(final, k);
      if (final.holds) paid &= line.sample >= final_limits(*final.holds)[k];
      line.jump = add_where(paid, line.jump, fma(final.discount, line.arrears, final.fixed));
    }
  }

  // The amount is taken a share of the way through the flow's mass. Short loops overlap better.
  void integrate(const Callable::Final& final, Batch share) {
    Batch* mass = limits_.data();
    Batch* place = mass + count_;
    for (std::size_t k = 0; k < count_; ++k)
      mass[k] = normal_cdf(upper_end(final, k) + lines_[k].origin);
    for (std::size_t k = 0; k < count_; ++k)
      place[k] = clamped_quantile(mass[k] * share) - lines_[k].origin;
    for (std::size_t k = 0; k < count_; ++k) {
      CallLine& line = lines_[k];
      Batch worst(300);  // keeps the amount finite where its mass is zero
      for (const auto& [node, log_weight] : final.worst) {
        const Batch start = fma(shared_.slope[node], line.root, level_[node] + log_weight);
        worst = min(worst, fma(last_rises_[k * assets_ + node - last_prices_], place[k], start));
      }
      const Batch value = mass[k] * fma(final.scale, exp(worst), final.fixed);
      line.jump += value;
      line.moment = fma(value, place[k], line.moment);
    }
  }

  const Callable& trade_;
  const EarlyCalls::Call* calls_;
  std::size_t count_;
  const Line<double>& shared_;
  const Batch* level_;
  std::size_t assets_;
  std::size_t last_prices_;          // the first node of the last date
  Buffer<std::size_t> first_group_;  // by test
  Buffer<Group> groups_;
  Buffer<double> stretches_;   // by group, line and member
  Buffer<double> last_rises_;  // by line and asset
  Buffer<CallLine> lines_;
  Buffer<Batch> limits_;  // by line: two rows to work in, then one for each final test
};

}  // namespace coarea::detail::COAREA_TARGET
