// Pathwise Greeks of a smoothed payoff, on the library's own vectors, generators and tables.
#include "normals.hpp"
#include "payoffs.hpp"
#include "pricing/own/kernels/step_tables.hpp"

namespace coarea::detail::COAREA_TARGET {
namespace {

using smoothing::Job;
using smoothing::Task;

template <class Payoff>
class Smoother {
 public:
  Smoother(const Job& job, std::uint64_t replicate)
      : job_(job),
        steps_(job.steps),
        tables_(job.steps.tables.get()),
        replicate_(replicate),
        source_(job, replicate),
        rows_(tables_ != nullptr ? steps_.dates.size() * assets : 0),
        slopes_(rows_.size()) {}

  void run(std::uint64_t block, double* sums) {
    for (Batch& sum : sums_) sum = Batch(0);
    const std::uint64_t first = block * job_.block_size;
    for (std::uint64_t point = first; point < first + job_.block_size; point += lanes) {
      Generator generator(job_.seed, 2 + replicate_, counting_from(point));
      normals_ = source_.draw(point, generator);
      if (job_.task == Task::delta || job_.task == Task::vega || job_.task == Task::score) {
        differentiate(sums + job_.outputs());
      } else {
        take_differences();
      }
    }
    for (std::size_t i = 0; i < job_.outputs(); ++i) sums[i] = sum_of_lanes(sums_[i]);
  }

 private:
  static constexpr std::size_t assets = Payoff::assets;
  /// What a walk keeps beside the readings: their slopes in the spot, or what vega needs.
  enum class Keep { nothing, tangents, history };

  // Calls advance(step, asset), then read(step, asset, slope) where the trade looks.
  template <Keep Kept, class Advance, class Read>
  COAREA_INLINE void walk(Readings* x, Advance advance, Read read) {
    const bool daily = job_.trade.daily;
    Batch lowest[assets];
    for (Batch& low : lowest) low = Batch(1e300);
    for (std::size_t k = 0, step = 0; k < fixings; ++k) {
      for (const std::size_t end = steps_.ends[k]; step < end; ++step) {
        const bool fixing = step + 1 == end;
        const bool watched =
            daily ? tables_ == nullptr || tables_->read[step] != 0 : fixing && k + 1 == fixings;
#pragma GCC unroll 3
        for (std::size_t a = 0; a < assets; ++a) {
          advance(step, a);
          if (!fixing && !watched) continue;
          Batch extra(static_cast<double>(step));
          const Batch value = read(step, a, extra);
          if (fixing) x[a][k] = value;
          if (Kept != Keep::nothing && fixing) extras_[a][k] = extra;
          if (!watched) continue;
          if (Kept != Keep::nothing)
            extras_[a][fixings] = select(value < lowest[a], extra, extras_[a][fixings]);
          lowest[a] = min(lowest[a], value);
        }
      }
    }
    for (std::size_t a = 0; a < assets; ++a) x[a][fixings] = lowest[a];
  }

  // The extras are the readings' slopes in the volatility.
  template <Keep Kept>
  void walk_straight(Readings* x, double vol_shift) {
    Batch motion[assets];
    for (Batch& m : motion) m = Batch(0);
    walk<Kept>(
        x,
        [&](std::size_t step, std::size_t a) {
          motion[a] = fma(Batch(source_.root_length(step)), normals_[step * assets + a], motion[a]);
        },
        [&](std::size_t step, std::size_t a, Batch& extra) {
          const double vol = steps_.vols[a] + vol_shift, time = steps_.dates[step];
          extra = motion[a] - vol * time;
          const double mean = job_.trade.start + (steps_.carry - vol * vol / 2) * time;
          return fma(Batch(vol), motion[a], Batch(mean));
        });
  }

  // The extras are the tangents, or else the readings' steps. No price here can reach 0, so the
  // states are log-prices.
  template <Keep Kept>
  void walk_curved(Readings* x, double spot_shift) {
    const double* levels = tables_->coefficients.data() + tables_->first_level + assets;
    const double log_spot = __builtin_log(job_.trade.spot);
    Batch y[assets], tangent[assets];
    for (std::size_t a = 0; a < assets; ++a) {
      y[a] = Batch(tables_->assets[a].state + spot_shift);
      tangent[a] = Batch(1);
    }
    walk<Kept>(
        x,
        [&](std::size_t step, std::size_t a) __attribute__((always_inline)) {
          const std::size_t i = step * assets + a;
          if (Kept == Keep::nothing) {
            y[a] += step_move(*tables_, i, y[a], normals_[i]);
            return;
          }
          const StepJet jet(*tables_, i, {y[a], Batch(1), Batch(0)}, normals_[i]);
          y[a] += jet.move;
          if (Kept == Keep::tangents) tangent[a] *= jet.by_state;
          if (Kept == Keep::history) rows_[i] = jet.row;
          if (Kept == Keep::history) slopes_[i] = jet.by_state;
        },
        [&](std::size_t step, std::size_t a, Batch& extra) __attribute__((always_inline)) {
          if (Kept == Keep::tangents) extra = tangent[a];
          return y[a] + (levels[step * assets + a] - log_spot);
        });
  }

  void differentiate(double* by_coefficient) {
    const bool vega = job_.task == Task::vega;
    if (tables_ == nullptr) {
      vega ? walk_straight<Keep::history>(x_, 0) : walk_straight<Keep::nothing>(x_, 0);
    } else {
      vega ? walk_curved<Keep::history>(x_, 0) : walk_curved<Keep::tangents>(x_, 0);
    }
    const Batch* readings[assets];
    for (std::size_t a = 0; a < assets; ++a) readings[a] = x_[a];
    sums_[0] += Payoff::template value<true>(job_, readings, by_x_);
    if (tables_ != nullptr && vega) return run_back(by_coefficient);
    for (std::size_t a = 0; a < assets; ++a) {
      Batch plain(0), weighted(0);
      for (std::size_t k = 0; k <= fixings; ++k) {
        plain += by_x_[a][k];
        weighted = fma(by_x_[a][k], extras_[a][k], weighted);
      }
      const Batch delta = tables_ != nullptr ? weighted : plain;
      sums_[1 + a] += delta;
      if (vega) sums_[1 + assets + a] += weighted;
      if (job_.task == Task::score) sums_[1 + assets + a] += delta * (score(a) - 1.0);
    }
  }

  // What turns a path's delta in the log-spot into its gamma. The normals up to the first fixing
  // undo a move of the spot, each by its share of that time. That leaves their score, and the
  // change in the log of the tangent. A knock-in before the first fixing is too rare here to
  // matter.
  [[nodiscard]] Batch score(std::size_t a) const {
    const double horizon = steps_.dates[steps_.ends[0] - 1];
    const double* precision = &job_.construction.precision[a * assets];
    Batch sum(0), tangent(1), y(tables_ != nullptr ? tables_->assets[a].state : 0);
    double left = 1;
    for (std::size_t step = 0; step < steps_.ends[0]; ++step) {
      const double root = source_.root_length(step), share = root * root / horizon;
      const Batch pull = combination(precision, normals_ + step * assets, assets);
      if (tables_ == nullptr) {
        sum += share / (steps_.vols[a] * root) * pull;
        continue;
      }
      const std::size_t i = step * assets + a;
      const StepJet jet(*tables_, i, {y, Batch(1), Batch(0)}, normals_[i]);
      const auto [shift, shift_by_normal] = jet.equivalent();
      const Batch bend = (left * jet.by_state_twice - share * shift * jet.by_both) / jet.by_state;
      sum += tangent * (share * (shift * pull - shift_by_normal) + bend);
      y += jet.move;
      tangent *= jet.by_state;
      left -= share;
    }
    return sum;
  }

  void run_back(double* by_coefficient) {
    Batch by_y[assets];
    for (Batch& by : by_y) by = Batch(0);
    for (std::size_t k = fixings, step = steps_.dates.size(); step-- > 0;) {
      const bool fixing = k > 0 && step + 1 == steps_.ends[k - 1];
      if (fixing) --k;
#pragma GCC unroll 3
      for (std::size_t a = 0; a < assets; ++a) {
        const std::size_t i = step * assets + a;
        Batch by_price = only(extras_[a][fixings] == static_cast<double>(step), by_x_[a][fixings]);
        if (fixing) by_price += by_x_[a][k];
        by_y[a] += by_price;
        // Most paths come near no level, or only near an early one.
        if (!any(by_y[a] != 0.0)) continue;
        by_coefficient[tables_->first_level + assets + i] += sum_of_lanes(by_price);
        add_by_move(tables_->laws[i], rows_[i], normals_[i], by_y[a], by_coefficient);
        by_y[a] *= slopes_[i];
      }
    }
    for (std::size_t a = 0; a < assets; ++a) sums_[1 + a] += by_y[a];
  }

  // An asset's path depends on its own spot alone, so one walk bumps every asset.
  void take_differences() {
    tables_ != nullptr ? walk_curved<Keep::nothing>(x_, 0) : walk_straight<Keep::nothing>(x_, 0);
    const Batch* readings[assets];
    for (std::size_t a = 0; a < assets; ++a) readings[a] = x_[a];
    const Batch centre = Payoff::template value<false>(job_, readings, nullptr);
    sums_[0] += centre;
    for (const double sign : {1.0, -1.0}) {
      Readings moved[assets];
      const double shift = __builtin_log1p(sign * job_.bump);
      if (tables_ != nullptr) {
        walk_curved<Keep::nothing>(moved, shift);
      } else if (job_.task == Task::vol_differences) {
        walk_straight<Keep::nothing>(moved, sign * job_.bump);
      } else {
        for (std::size_t a = 0; a < assets; ++a) {
          for (std::size_t k = 0; k <= fixings; ++k) moved[a][k] = x_[a][k] + shift;
        }
      }
      for (std::size_t a = 0; a < assets; ++a) {
        readings[a] = moved[a];
        const Batch change = Payoff::template value<false>(job_, readings, nullptr) - centre;
        readings[a] = x_[a];
        sums_[1 + a] += sign * change;
        sums_[1 + assets + a] += change;
      }
    }
  }

  const Job& job_;
  const smoothing::Steps& steps_;
  const CurvedSteps* tables_;
  std::uint64_t replicate_;
  FixingNormals<assets> source_;
  const Batch* normals_ = nullptr;
  // Of each step, for the way back: its row of the table, and its slope in the state.
  Buffer<Batch> rows_;
  Buffer<Batch> slopes_;
  Readings x_[assets];
  Readings by_x_[assets];
  Readings extras_[assets] = {};
  Batch sums_[1 + 2 * assets];
};

template <class Payoff>
void run_blocks(const Job& job, std::uint64_t replicate, double* sums) {
  Smoother<Payoff> smoother(job, replicate);
  for (std::uint64_t block = 0; block < job.blocks; ++block)
    smoother.run(block, sums + block * job.sums());
}

}  // namespace

void run_smoothing(const smoothing::Job& job, std::uint64_t replicate, double* sums) {
  if (job.trade.assets == SmoothNote::assets) return run_blocks<SmoothNote>(job, replicate, sums);
  run_blocks<SmoothTargetRedemption>(job, replicate, sums);
}

}  // namespace coarea::detail::COAREA_TARGET
