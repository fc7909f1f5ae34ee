// Paths through the tables of CurvedSteps.
#pragma once

#include "pricing/kernels/step_sums.hpp"
#include "pricing/own/kernels/paths.hpp"
#include "pricing/own/kernels/spread_score.hpp"
#include "pricing/own/kernels/step_tables.hpp"

namespace coarea::detail::COAREA_TARGET {

class CurvedPaths final : public Paths {
 public:
  CurvedPaths(const Plan& plan, Registers& registers, StepSums& sums)
      : Paths(plan, registers),
        tables_(*plan.dynamics.curved),
        levels_(tables_.coefficients.data() + tables_.first_level + assets_),
        sums_(sums),
        second_order_(plan.outputs.wants(Greek::gamma) || plan.wanted[by_theta]),
        steps_(assets_ + size_),
        last_slopes_(assets_) {
    for (std::size_t asset = 0; asset < assets_; ++asset)
      set_state(asset, asset, Batch(tables_.assets[asset].state));
  }

  [[nodiscard]] bool straight() const override { return false; }

  void open(double* sums) override {
    by_coefficient_ = plan_.risk.has_coefficients() ? sums + plan_.risk.by_coefficient : nullptr;
  }

  void take(const Recipe& recipe) override {
    recipe_ = &recipe;
    reach_ = recipe.steps * assets_;
  }

  void walk(const Batch* normals) override { lay(normals, 0); }

  Batch enter(const Batch* normals) override {
    return combination(recipe_->aim.dual.data(), normals, reach_);
  }

  void trace(const Batch* normals, Batch shift) override {
    const double* direction = recipe_->aim.direction.data();
    last_slopes_.clear();
    for (std::size_t i = 0; i < reach_;) {
      for (std::size_t asset = 0; asset < assets_; ++asset, ++i) {
        const StepJet step(tables_, i, steps_[i].price,
                           fma(Batch(direction[i]), shift, normals[i]));
        const Batch slope = fma(step.by_state, last_slopes_[asset], direction[i] * step.by_normal);
        last_slopes_[asset] = slope;
        set_state(i + assets_, asset, steps_[i].state + step.move);
        value_[i] = steps_[i + assets_].price.value + levels_[i];
        slope_[i] = steps_[i + assets_].price.slope * slope;
      }
    }
    shift_ = shift;
  }

  // The last small move is along the tangent.
  void settle(Batch* normals, Batch shift) override {
    const double* direction = recipe_->aim.direction.data();
    const Batch rest = shift - shift_;
    for (std::size_t i = 0; i < reach_; ++i) {
      normals[i] = fma(Batch(direction[i]), shift, normals[i]);
      value_[i] = fma(slope_[i], rest, value_[i]);
    }
    for (std::size_t asset = 0, i = reach_; asset < assets_; ++asset, ++i)
      set_state(i, asset, fma(last_slopes_[asset], rest, steps_[i].state));
    lay(normals, reach_);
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
    if (second_order_) with_room_for(assets_, [&](auto room) { run_forward<room>(normals, row); });
    if (!second_order_ || by_coefficient_ != nullptr || plan_.risk.has_correlation())
      run_back(normals, row);
    if (plan_.wanted[by_theta]) add_theta(row);
  }

 private:
  /// One asset at the start of one step, and that step's first derivatives.
  struct Step {
    explicit Step(int zero = 0) : state(zero) {}

    Batch state;
    Jet price{Batch(0), Batch(1), Batch(0)};
    Batch row{0};
    Batch by_state{0};
    Batch by_normal{0};
  };

  /// A barrier's sheet at a step's ends, with the slopes of its arguments in their log-prices.
  struct BarrierPoint {
    SheetPoint point;
    Batch row_slope;
    Batch end_slope;
  };

  COAREA_INLINE void set_state(std::size_t i, std::size_t asset, Batch state) {
    const PriceMap& map = tables_.assets[asset].map;
    steps_[i].state = state;
    if (map.power == 0) {
      steps_[i].price.value = state;
    } else {
      steps_[i].price = absorbing_log_price(map, state);
    }
  }

  COAREA_INLINE void keep(std::size_t i, const StepJet& step) {
    steps_[i].row = step.row;
    steps_[i].by_state = step.by_state;
    steps_[i].by_normal = step.by_normal;
  }

  void lay(const Batch* normals, std::size_t first) {
    for (std::size_t i = first; i < size_;) {
      for (std::size_t asset = 0; asset < assets_; ++asset, ++i) {
        set_state(i + assets_, asset,
                  steps_[i].state + step_move(tables_, i, steps_[i].price.value, normals[i]));
        value_[i] = steps_[i + assets_].price.value + levels_[i];
      }
    }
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

  // Sets delta, and adds to the sums.
  void run_back(const Batch* normals, const Row& row) {
    Batch by_state[max_assets], by_normal[max_assets];
    for (std::size_t asset = 0; asset < assets_; ++asset) by_state[asset] = Batch(0);
    double* by_level = by_coefficient_ == nullptr ? nullptr : by_coefficient_ + tables_.first_level;
    for (std::size_t k = recipe_->steps; k-- > 0;) {
      const bool read = tables_.read[k] != 0 && k >= recipe_->first_step;
      for (std::size_t asset = 0, i = k * assets_; asset < assets_; ++asset, ++i) {
        if (read)
          by_state[asset] = fma(steps_[i + assets_].price.slope, adjoint_[i], by_state[asset]);
        if (read && by_level != nullptr) by_level[i + assets_] += sum_of_lanes(adjoint_[i]);
        by_normal[asset] = Batch(0);
        if (!any(by_state[asset] != 0.0)) continue;
        if (!second_order_) keep(i, StepJet(tables_, i, steps_[i].price, normals[i]));
        if (by_coefficient_ != nullptr)
          SheetPoint(tables_.laws[i].move, steps_[i].row, normals[i])
              .pull_back(by_state[asset], by_coefficient_);
        by_normal[asset] = by_state[asset] * steps_[i].by_normal;
        by_state[asset] *= steps_[i].by_state;
      }
      if (plan_.risk.has_correlation()) sums_.add_correlation(by_normal, normals + k * assets_);
    }
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      const Batch by_start = by_state[asset] / steps_[asset].price.slope;
      if (by_level != nullptr) by_level[asset] -= sum_of_lanes(by_start);
      row.delta(asset) = by_start + todays_adjoint_[asset];
    }
  }

  // Sets delta, and adds to gamma. The spread shift follows the tangent T = ∂y / ∂ log spot
  // (Bismut, Elworthy and Li). By the clock c, it leaves T's own derivative on a date as
  // bend - timed_bend / c.
  template <std::size_t Room>
  void run_forward(const Batch* normals, const Row& row) {
    SpreadScore<Room> score(plan_, row);
    const std::size_t assets = score.assets();
    Batch tangent[Room], bend[Room], timed_bend[Room], scratch[Room];
    for (std::size_t asset = 0; asset < assets; ++asset) {
      tangent[asset] = 1.0 / steps_[asset].price.slope;
      bend[asset] = -steps_[asset].price.bend * tangent[asset] * tangent[asset] * tangent[asset];
      timed_bend[asset] = Batch(0);
      row.delta(asset) = todays_adjoint_[asset];
    }
    double clock = 0;
    double last_read = 0;
    for (std::size_t k = 0, first = 0; first < size_; ++k, first += assets) {
      const double tick = tables_.ticks[k];
      for (std::size_t asset = 0, i = first; asset < assets; ++asset, ++i) {
        const StepJet step(tables_, i, steps_[i].price, normals[i]);
        const auto [shift, shift_by_normal] = step.equivalent();
        // Nothing later depends on a price that is sure to be absorbed, so it needs no shift.
        const Batch moved =
            only(steps_[i].price.value > tables_.assets[asset].doomed, tick * tangent[asset]);
        scratch[asset] = moved * shift;
        score.add_divergence(asset, moved * shift_by_normal);
        if (first < reach_) {
          keep(i, step);
          const Batch added = step.by_state_twice * tangent[asset] * tangent[asset];
          bend[asset] = fma(step.by_state, bend[asset], added);
          timed_bend[asset] = fma(step.by_state, timed_bend[asset], clock * added) +
                              step.by_both * tangent[asset] * scratch[asset];
        }
        tangent[asset] *= step.by_state;
      }
      score.step(normals + first, scratch);
      clock += tick;
      if (tables_.read[k] == 0 || k < recipe_->first_step) continue;
      score.date(Batch(1 / clock), Batch(last_read == 0 ? 0 : 1 / last_read - 1 / clock));
      if (k == 0 && plan_.timeline.watched) score.add_today(todays_adjoint_);
      last_read = clock;
      if (first >= reach_) continue;
      for (std::size_t asset = 0, i = first; asset < assets; ++asset, ++i) {
        const Batch by_state = adjoint_[i] * steps_[i + assets].price.slope;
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
  const double* levels_;  // after each step
  StepSums& sums_;
  bool second_order_;
  double* by_coefficient_ = nullptr;
  const Recipe* recipe_ = nullptr;
  std::size_t reach_ = 0;
  Batch shift_{0};
  Buffer<Step> steps_;  // and then the last states
  Buffer<Batch> last_slopes_;
};

}  // namespace coarea::detail::COAREA_TARGET
