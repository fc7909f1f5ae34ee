// Paths through the tables of CurvedSteps.
#pragma once

#include "pricing/kernels/step_sums.hpp"
#include "pricing/own/kernels/curved_walk.hpp"
#include "pricing/own/kernels/paths.hpp"
#include "pricing/own/kernels/spread_score.hpp"

namespace coarea::detail::COAREA_TARGET {

class CurvedPaths final : public Paths {
 public:
  CurvedPaths(const Plan& plan, Registers& registers, StepSums& sums)
      : Paths(plan, registers),
        tables_(*plan.dynamics.curved),
        sums_(sums),
        second_order_(plan.outputs.wants(Greek::gamma) || plan.wanted[by_theta]),
        unscored_(plan.timeline.steps() - tables_.scored_states.size()),
        walk_(tables_, value_),
        shifted_(size_),
        by_level_(plan.risk.has_coefficients() ? assets_ + size_ : 0) {}

  [[nodiscard]] bool straight() const override { return false; }

  void open(double* sums) override {
    by_coefficient_ = plan_.risk.has_coefficients() ? sums + plan_.risk.by_coefficient : nullptr;
  }

  /// Ends a block.
  void close() {
    for (std::size_t i = 0; i < by_level_.size(); ++i)
      by_coefficient_[tables_.first_level + i] += sum_of_lanes(by_level_[i]);
    by_level_.clear();
  }

  void take(const Recipe& recipe) override {
    recipe_ = &recipe;
    reach_ = recipe.steps * assets_;
  }

  /// Whether the value has a part in the derivatives; see `sink`.
  [[nodiscard]] bool scores() const { return !tables_.scored_states.empty(); }
  /// Whether the term's walks will be differentiated, so that they should keep their derivatives.
  void expect_derivatives(bool expected) { expects_derivatives_ = expected; }

  void walk(const Batch* normals) override {
    known_ = expects_derivatives_ ? needed() : Order::value;
    walk_.advance(known_, normals, 0, size_);
  }

  Batch enter(const Batch* normals) override {
    return combination(recipe_->aim.dual.data(), normals, reach_);
  }

  void trace(const Batch* normals, Batch shift) override {
    const double* direction = recipe_->aim.direction.data();
    for (std::size_t i = 0; i < reach_; ++i)
      shifted_[i] = fma(Batch(direction[i]), shift, normals[i]);
    walk_.advance(Order::first, shifted_.data(), 0, reach_);
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch slope(0);
      for (std::size_t i = asset; i < reach_; i += assets_) {
        slope = fma(walk_.first[i].by_state, slope, direction[i] * walk_.first[i].by_normal);
        slope_[i] = walk_.price_slope(i + assets_, asset) * slope;
      }
      last_slopes_[asset] = slope;
    }
    shift_ = shift;
  }

  // The last small move is along the tangent, and too small to change the first derivatives.
  void settle(Batch* normals, Batch shift) override {
    const double* direction = recipe_->aim.direction.data();
    const Batch rest = shift - shift_;
    for (std::size_t i = 0; i < reach_; ++i) {
      normals[i] = fma(Batch(direction[i]), shift, normals[i]);
      value_[i] = fma(slope_[i], rest, value_[i]);
    }
    for (std::size_t asset = 0; asset < assets_; ++asset)
      walk_.shift_state(reach_ + asset, asset, last_slopes_[asset] * rest);
    walk_.advance(second_order_ ? Order::second : Order::value, normals, reach_, size_);
    known_ = Order::first;
  }

  BridgeVariance variance(const Bridged& step) override {
    BridgeVariance found{Batch(1)};
    at_barrier(step, [&](const BarrierPoint& at) {
      const auto log = at.point.values(tables_.coefficients.data());
      const Batch value = exp(log.value);
      const Batch by_start = log.by_row * at.row_slope;
      const Batch twice = fma(by_start, by_start, log.by_row_twice * at.row_slope * at.row_slope);
      found.value = value;
      found.by_start = value * by_start;
      found.by_end = value * log.by_argument * at.end_slope;
      found.by_start_twice = value * twice;
    });
    return found;
  }

  void add_by_log_variance(const Bridged& step, Batch derivative, const Row& /*row*/) override {
    if (by_coefficient_ == nullptr || !any(derivative != 0.0)) return;
    at_barrier(step,
               [&](const BarrierPoint& at) { at.point.pull_back(derivative, by_coefficient_); });
  }

  void differentiate(const Batch* normals, const Row& row) override {
    differentiate_with(Batch(0), normals, row);
  }

  /// Walks, and sets each delta to its score: the shift of the normals that does as much as a unit
  /// of the log-spot, spread over the steps to the first date (Bismut, Elworthy and Li).
  [[gnu::noinline]] void walk_with_scores(const Batch* normals, const Row& row) {
    const std::size_t steps = steps_to_first_date(plan_.timeline);
    walk_.advance(Order::second, normals, 0, steps * assets_);
    walk_.advance(known_ = Order::value, normals, steps * assets_, size_);
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      const double* precision = plan_.dynamics.precision.data() + asset * assets_;
      Batch tangent = 1.0 / walk_.price_slope(asset, asset);
      Batch score(0);
      double clock = 0;
      for (std::size_t k = 0, i = asset; k < steps; ++k, i += assets_) {
        const auto [shift, shift_by_normal] = walk_.equivalent(i);
        const Batch decorrelated = combination(precision, normals + k * assets_, assets_);
        score += only(walk_.price(i, asset).value > tables_.assets[asset].doomed,
                      tables_.ticks[k] * tangent * (shift * decorrelated - shift_by_normal));
        tangent *= walk_.first[i].by_state;
        clock += tables_.ticks[k];
      }
      row.delta(asset) = score * (1 / clock);
    }
  }

  /// Multiplies each log-price's adjoint by that price's derivative in its log-spot, which under a
  /// skew can be far from 1.
  void weigh_adjoints_by_tangents(Batch* adjoint) const {
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch tangent = 1.0 / walk_.price_slope(asset, asset);
      for (std::size_t i = asset; i < reach_; i += assets_) {
        tangent *= walk_.first[i].by_state;
        adjoint[i + assets_] *= tangent * walk_.price_slope(i + assets_, asset);
      }
    }
  }

  /// After a walk: whether any lane has a score. If so the log-prices become those of paths that
  /// fall to 0 in their first step with one. Such a path's value is known before each score, which
  /// has no mean, so it may be taken off the value that the scores multiply.
  bool sink(const Batch* normals) {
    constexpr double falling_normal = -6;
    Mask sunk(false);
    for (std::size_t k = unscored_; k < size_; ++k) {
      sunk = sunk | (walk_.state(k + 1) < tables_.scored_states[k - unscored_]);
      shifted_[k] = select(sunk, Batch(falling_normal), normals[k]);
    }
    if (any(sunk)) walk_.advance(Order::value, shifted_.data(), unscored_, size_);
    return any(sunk);
  }

  /// After `sink`: `differentiate`, with the scores times a value.
  void differentiate_sunk(Batch value, const Batch* normals, const Row& row) {
    walk_.advance(known_ = Order::second, normals, 0, size_);
    differentiate_with(value, normals, row);
  }

 private:
  using Order = CurvedWalk::Order;

  /// A barrier's sheet at a step's ends, with the slopes of its arguments in their log-prices.
  struct BarrierPoint {
    SheetPoint point;
    Batch row_slope;
    Batch end_slope;
  };

  [[nodiscard]] Order needed() const {
    return second_order_ || scores() ? Order::second : Order::first;
  }

  void differentiate_with(Batch value, const Batch* normals, const Row& row) {
    if (known_ < needed()) walk_.find_second_derivatives(normals, reach_);
    const Batch later = scores() ? run_back_scored(value, normals) : Batch(0);
    if (second_order_) {
      assets_ == 1 ? run_forward<1>(normals, later, row)
                   : run_forward<max_assets>(normals, later, row);
    }
    if (!second_order_ || by_coefficient_ != nullptr || plan_.risk.has_correlation())
      run_back(normals, later, row);
    if (plan_.wanted[by_theta]) add_theta(row);
  }

  // The step has one finite bound. Beyond a table's last start and end, no path is near enough to
  // matter.
  template <class Visit>
  COAREA_INLINE void at_barrier(const Bridged& step, Visit visit) const {
    const Batch start = from_today_[step.index];
    const Batch end = value_[step.index];
    for (auto b = tables_.first_barrier[step.index]; b < tables_.first_barrier[step.index + 1];
         ++b) {
      const CurvedSteps::Barrier& barrier = tables_.barriers[b];
      if (barrier.log_level != (barrier.inwards > 0 ? step.lower : step.upper)) continue;
      const CurvedSteps::Sheet& sheet = barrier.log_variance;
      const Batch row =
          (barrier.inwards * (start - barrier.log_level) - barrier.origin) * barrier.inverse_width;
      const Batch inside = barrier.inwards * (end - barrier.log_level);
      const Batch held_row = min(max(row, Batch(-0.5)), Batch(sheet.rows));
      const Batch held_end = min(max(inside, Batch(0)),
                                 Batch(sheet.origin + (sheet.columns - 2) / sheet.inverse_width));
      visit(BarrierPoint{SheetPoint(sheet, held_row, held_end),
                         only(held_row == row, Batch(barrier.inwards * barrier.inverse_width)),
                         only(held_end == inside, Batch(barrier.inwards))});
    }
  }

  // Returns the derivative in the state before the scored steps. With w falling from 1 at the state
  // 0 to 0 at the scored state, the share w of a change δ in the step's end is made by the normal
  // instead, which leaves the value times the score b N - ∂b / ∂N, for b = w δ / Q_N. That is
  // Fournié and others' localisation, and needs no slope of the price at 0.
  [[gnu::noinline]] Batch run_back_scored(Batch value, const Batch* normals) {
    Batch by_state(0);
    for (std::size_t k = recipe_->steps; k-- > unscored_;) {
      if (tables_.read[k] != 0 && k >= recipe_->first_step) {
        by_state = fma(walk_.price_slope(k + 1, 0), adjoint_[k], by_state);
        if (by_coefficient_ != nullptr) by_level_[k + 1] += adjoint_[k];
      }
      const CurvedWalk::First& first = walk_.first[k];
      const CurvedWalk::Second& second = walk_.second[k];
      const double inverse_width = 1 / tables_.scored_states[k - unscored_];
      const Batch depth = min(max(walk_.state(k + 1) * inverse_width, Batch(0)), Batch(1));
      const Batch root = only(walk_.state(k) > 0.0, 1.0 - depth * depth);
      const Batch by_slope = -value * root * root / first.by_normal;
      const Batch by_move = by_state * (1.0 - root * root) +
                            (4 * inverse_width) * value * root * depth -
                            by_slope * (normals[k] + second.by_normal_twice / first.by_normal);
      if (by_coefficient_ != nullptr)
        SheetPoint(tables_.laws[k].move, first.row, normals[k])
            .pull_back(by_move, by_slope, by_coefficient_);
      by_state = by_move * first.by_state + by_slope * second.by_both;
    }
    return by_state;
  }

  // Sets delta, and adds to the sums. `later` is the derivative through the scored steps.
  void run_back(const Batch* normals, Batch later, const Row& row) {
    Batch by_state[max_assets], by_normal[max_assets];
    for (std::size_t asset = 0; asset < assets_; ++asset) by_state[asset] = later;
    for (std::size_t k = recipe_->steps < unscored_ ? recipe_->steps : unscored_; k-- > 0;) {
      const bool read = tables_.read[k] != 0 && k >= recipe_->first_step;
      for (std::size_t asset = 0, i = k * assets_; asset < assets_; ++asset, ++i) {
        if (read)
          by_state[asset] =
              fma(walk_.price_slope(i + assets_, asset), adjoint_[i], by_state[asset]);
        if (read && by_coefficient_ != nullptr) by_level_[i + assets_] += adjoint_[i];
        const CurvedWalk::First& step = walk_.first[i];
        if (by_coefficient_ != nullptr && any(by_state[asset] != 0.0))
          add_by_move(tables_.laws[i], step.row, normals[i], by_state[asset], by_coefficient_);
        by_normal[asset] = by_state[asset] * step.by_normal;
        by_state[asset] *= step.by_state;
      }
      if (plan_.risk.has_correlation()) sums_.add_correlation(by_normal, normals + k * assets_);
    }
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      const Batch by_start = by_state[asset] / walk_.price_slope(asset, asset);
      if (by_coefficient_ != nullptr) by_level_[asset] -= by_start;
      row.delta(asset) = by_start + todays_adjoint_[asset];
    }
  }

  // Sets delta, and adds to gamma. The spread shift follows the tangent T = ∂y / ∂ log spot
  // (Bismut, Elworthy and Li). By the clock c, it leaves T's own derivative on a date as
  // bend - timed_bend / c.
  template <std::size_t Room>
  [[gnu::noinline]] void run_forward(const Batch* normals, Batch later, const Row& row) {
    SpreadScore<Room> score(plan_, row);
    const std::size_t assets = score.assets();
    Batch tangent[Room], bend[Room], timed_bend[Room], scratch[Room];
    for (std::size_t asset = 0; asset < assets; ++asset) {
      const Jet today = walk_.price(asset, asset);
      tangent[asset] = 1.0 / today.slope;
      bend[asset] = -today.bend * tangent[asset] * tangent[asset] * tangent[asset];
      timed_bend[asset] = Batch(0);
      row.delta(asset) = todays_adjoint_[asset];
    }
    double clock = 0;
    double last_read = 0;
    for (std::size_t k = 0, first = 0; k < unscored_; ++k, first += assets) {
      const double tick = tables_.ticks[k];
      for (std::size_t asset = 0, i = first; asset < assets; ++asset, ++i) {
        const CurvedWalk::First& step = walk_.first[i];
        const CurvedWalk::Second& second = walk_.second[i];
        const auto [shift, shift_by_normal] = walk_.equivalent(i);
        // Nothing later depends on a price that is sure to be absorbed, so it needs no shift.
        const Batch moved =
            only(walk_.price(i, asset).value > tables_.assets[asset].doomed, tick * tangent[asset]);
        scratch[asset] = moved * shift;
        score.add_divergence(asset, moved * shift_by_normal);
        if (first < reach_) {
          const Batch added = second.by_state_twice * tangent[asset] * tangent[asset];
          bend[asset] = fma(step.by_state, bend[asset], added);
          timed_bend[asset] = fma(step.by_state, timed_bend[asset], clock * added) +
                              second.by_both * tangent[asset] * scratch[asset];
        }
        tangent[asset] *= step.by_state;
      }
      score.step(normals + first, scratch);
      clock += tick;
      const bool last = k + 1 == unscored_;
      if (!last && (tables_.read[k] == 0 || k < recipe_->first_step)) continue;
      score.date(Batch(1 / clock), Batch(last_read == 0 ? 0 : 1 / last_read - 1 / clock));
      if (k == 0 && plan_.timeline.watched) score.add_today(todays_adjoint_);
      last_read = clock;
      if (first >= reach_) continue;
      for (std::size_t asset = 0, i = first; asset < assets; ++asset, ++i) {
        const Batch by_state =
            fma(adjoint_[i], walk_.price_slope(i + assets, asset), last ? later : Batch(0));
        row.delta(asset) += scratch[asset] = by_state * tangent[asset];
        row.gamma(asset, asset) += by_state * (bend[asset] - timed_bend[asset] * (1 / clock));
      }
      score.add(Batch(clock), scratch);
    }
    score.finish(Batch(1 / last_read));
  }

  // The local volatility stays on its calendar dates, so theta follows from the pricing equation.
  void add_theta(const Row& row) const {
    const CurvedSteps::Asset* today = tables_.assets.data();
    for (std::size_t i = 0; i < assets_; ++i) {
      row.by(by_theta) -= (today[i].carry - today[i].vol * today[i].vol / 2) * row.delta(i);
      for (std::size_t j = 0; j < assets_; ++j) {
        row.by(by_theta) -=
            (0.5 * plan_.dynamics.correlation[i * assets_ + j] * today[i].vol * today[j].vol) *
            row.gamma(i, j);
      }
    }
  }

  const CurvedSteps& tables_;
  StepSums& sums_;
  bool second_order_;
  std::size_t unscored_;  // the steps before the scored ones
  CurvedWalk walk_;
  Order known_ = Order::value;  // the derivatives that it holds, as far as the term reaches
  bool expects_derivatives_ = false;
  double* by_coefficient_ = nullptr;
  const Recipe* recipe_ = nullptr;
  std::size_t reach_ = 0;
  Batch shift_{0};
  Buffer<Batch> shifted_;  // the normals at the place that is traced
  Buffer<Batch> by_level_;
  Batch last_slopes_[max_assets];
};

}  // namespace coarea::detail::COAREA_TARGET
