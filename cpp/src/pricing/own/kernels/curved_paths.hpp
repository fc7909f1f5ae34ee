// Paths through the tables of CurvedSteps. Only the states y are kept: the later passes look the
// tables up again, which is cheaper than storing what the walk saw.
#pragma once

#include "pricing/kernels/step_sums.hpp"
#include "pricing/own/kernels/paths.hpp"
#include "pricing/own/kernels/spread_score.hpp"
#include "simd/cells.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A table at one argument in each lane.
class Cubic {
 public:
  COAREA_INLINE Cubic(const CurvedSteps::Table& table, const double* coefficients, Batch y)
      : cells_((y - table.origin) * table.inverse_width, table.cells),
        scale_(table.inverse_width),
        first_(4 * std::size_t{table.first_cell}) {
    cells_.load(coefficients + first_, c0_, c1_, c2_, c3_);
  }

  [[nodiscard]] COAREA_INLINE Batch value() const {
    const Batch t = cells_.t;
    return fma(fma(c3_, t, c2_), t * t, fma(c1_, t, c0_));
  }
  [[nodiscard]] COAREA_INLINE Batch slope() const {
    return scale_ * fma(fma(3.0 * c3_, cells_.t, c2_ + c2_), cells_.t, c1_);
  }
  [[nodiscard]] COAREA_INLINE Batch curvature() const {
    return (2 * scale_ * scale_) * fma(3.0 * c3_, cells_.t, c2_);
  }
  /// Adds a derivative in the value to those in the coefficients, unless these are null.
  COAREA_INLINE void pull_back(Batch derivative, double* by_coefficient) const {
    if (by_coefficient != nullptr) cells_.add_powers(by_coefficient + first_, derivative);
  }

 private:
  Cells cells_;
  double scale_;
  std::size_t first_;
  Batch c0_, c1_, c2_, c3_;
};

class CurvedPaths final : public Paths {
 public:
  CurvedPaths(const Plan& plan, Registers& registers, StepSums& sums)
      : Paths(plan, registers),
        tables_(*plan.dynamics.curved),
        coefficients_(tables_.coefficients.data()),
        levels_(coefficients_ + tables_.first_level),
        sums_(sums),
        states_(assets_ + size_),
        last_slopes_(assets_) {
    for (std::size_t asset = 0; asset < assets_; ++asset)
      states_[asset] = Batch(plan.dynamics.log_spot[asset]);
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
        const Cubic advance(tables_.advance[i], coefficients_, states_[i]);
        const Batch y = advance.value() + fma(Batch(direction[i]), shift, normals[i]);
        const Batch slope = fma(advance.slope(), last_slopes_[asset], Batch(direction[i]));
        states_[i + assets_] = y;
        last_slopes_[asset] = slope;
        if (tables_.log_price[i].cells == 0) continue;
        const Cubic price(tables_.log_price[i], coefficients_, y);
        value_[i] = price.value() + levels_[i];
        slope_[i] = price.slope() * slope;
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
      if (tables_.log_price[i].cells > 0) value_[i] = fma(slope_[i], rest, value_[i]);
    }
    for (std::size_t asset = 0; asset < assets_; ++asset)
      states_[reach_ + asset] += last_slopes_[asset] * rest;
    lay(normals, reach_);
  }

  Batch variance(std::size_t step, const Bound& bound) override {
    const Batch level = bound.level + inset(step, bound);
    return max(Cubic(tables_.variance[step], coefficients_, level).value(), Batch(1e-30));
  }

  void add_by_variance(std::size_t step, const Bound& bound, Batch derivative) override {
    if (by_coefficient_ == nullptr) return;
    const Batch moved = inset(step, bound);
    const Cubic at_bound(tables_.variance[step], coefficients_, bound.level);
    const Cubic inside(tables_.variance[step], coefficients_, bound.level + moved);
    inside.pull_back(derivative, by_coefficient_);
    const Batch moved_by_variance = 0.5 * moved / max(at_bound.value(), Batch(1e-30));
    at_bound.pull_back(derivative * inside.slope() * moved_by_variance, by_coefficient_);
  }

  void differentiate(const Batch* normals, const Row& row) override {
    const bool second_order = plan_.outputs.wants(Greek::gamma) || plan_.wanted[by_theta];
    if (second_order) with_room_for(assets_, [&](auto room) { run_forward<room>(normals, row); });
    if (!second_order || by_coefficient_ != nullptr || plan_.risk.has_correlation())
      run_back(normals, row);
    if (plan_.wanted[by_theta]) add_theta(row);
  }

 private:
  // A bridge whose ends are a and b deviations inside a bound is governed by the volatility at
  // (a + b) / 4. Where the density falls linearly to the bound, errors cancel to first order at the
  // mean of that under the weight a² b² φ(a + b). From the spot, a is fixed and small.
  [[nodiscard]] Batch inset(std::size_t step, const Bound& bound) const {
    const Batch variance = Cubic(tables_.variance[step], coefficients_, bound.level).value();
    return (step < assets_ ? 0.4 : 0.5875) * bound.inwards * sqrt(max(variance, Batch(1e-30)));
  }

  void lay(const Batch* normals, std::size_t first) {
    for (std::size_t i = first; i < size_; ++i) {
      const Batch y = Cubic(tables_.advance[i], coefficients_, states_[i]).value() + normals[i];
      states_[i + assets_] = y;
      if (tables_.log_price[i].cells > 0)
        value_[i] = Cubic(tables_.log_price[i], coefficients_, y).value() + levels_[i];
    }
  }

  [[nodiscard]] bool has_adjoint(std::size_t i) const {
    return tables_.log_price[i].cells > 0 && i >= recipe_->first_step * assets_ && i < reach_;
  }

  // Sets delta, and adds to the sums.
  void run_back(const Batch* normals, const Row& row) {
    Batch by_state[max_assets];
    for (std::size_t asset = 0; asset < assets_; ++asset) by_state[asset] = Batch(0);
    for (std::size_t first = reach_; first > 0;) {
      first -= assets_;
      for (std::size_t asset = 0, i = first; asset < assets_ && has_adjoint(i); ++asset, ++i) {
        const Cubic price(tables_.log_price[i], coefficients_, states_[i + assets_]);
        price.pull_back(adjoint_[i], by_coefficient_);
        if (by_coefficient_ != nullptr)
          by_coefficient_[tables_.first_level + i] += sum_of_lanes(adjoint_[i]);
        by_state[asset] = fma(price.slope(), adjoint_[i], by_state[asset]);
      }
      if (plan_.risk.has_correlation()) sums_.add_correlation(by_state, normals + first);
      for (std::size_t asset = 0, i = first; asset < assets_; ++asset, ++i) {
        const Cubic advance(tables_.advance[i], coefficients_, states_[i]);
        advance.pull_back(by_state[asset], by_coefficient_);
        by_state[asset] *= advance.slope();
      }
    }
    for (std::size_t asset = 0; asset < assets_; ++asset)
      row.delta(asset) = by_state[asset] + (adjoint_ - assets_)[asset];
  }

  // Sets delta, and adds to gamma. The spread shift follows the tangent T = ∂y / ∂ log spot
  // (Bismut, Elworthy and Li), with time for its clock. What it leaves of the state's second
  // derivative on date t is Σ (1 - s / t) F'' T², over the earlier steps s, carried forward.
  template <std::size_t Room>
  void run_forward(const Batch* normals, const Row& row) const {
    SpreadScore<Room> score(plan_, row);
    const std::size_t assets = score.assets();
    const double* dates = plan_.timeline.dates.data();
    Batch tangent[Room], bend[Room], timed_bend[Room], scratch[Room];
    for (std::size_t asset = 0; asset < assets; ++asset) {
      tangent[asset] = Batch(1);
      bend[asset] = timed_bend[asset] = Batch(0);
      row.delta(asset) = (adjoint_ - assets)[asset];
    }
    double last_read = 0;
    for (std::size_t k = 0, first = 0; first < size_; ++k, first += assets) {
      const double start = k == 0 ? 0 : dates[k - 1];
      for (std::size_t asset = 0; asset < assets; ++asset) {
        const Cubic advance(tables_.advance[first + asset], coefficients_, states_[first + asset]);
        const Batch slope = advance.slope();
        if (first < reach_) {
          const Batch added = advance.curvature() * tangent[asset] * tangent[asset];
          bend[asset] = fma(slope, bend[asset], added);
          timed_bend[asset] = fma(slope, timed_bend[asset], start * added);
        }
        tangent[asset] *= slope;
        scratch[asset] = (dates[k] - start) * tangent[asset];
      }
      score.step(normals + first, scratch);
      if (tables_.log_price[first].cells == 0 || k < recipe_->first_step) continue;
      score.date(Batch(1 / dates[k]), Batch(last_read == 0 ? 0 : 1 / last_read - 1 / dates[k]));
      if (k == 0 && plan_.timeline.watched) score.add_today(adjoint_ - assets);
      last_read = dates[k];
      if (first >= reach_) continue;
      for (std::size_t asset = 0, i = first; asset < assets; ++asset, ++i) {
        const Batch by_state =
            adjoint_[i] * Cubic(tables_.log_price[i], coefficients_, states_[i + assets]).slope();
        row.delta(asset) += scratch[asset] = by_state * tangent[asset];
        row.gamma(asset, asset) += by_state * (bend[asset] - timed_bend[asset] * (1 / dates[k]));
      }
      score.add(Batch(dates[k]), scratch);
    }
    score.finish(Batch(1 / last_read));
  }

  // The local volatility stays on its calendar dates, so theta follows from the pricing equation.
  void add_theta(const Row& row) const {
    const double* vol = tables_.spot_vol.data();
    for (std::size_t i = 0; i < assets_; ++i) {
      row.by(by_theta) -= (tables_.spot_carry[i] - vol[i] * vol[i] / 2) * row.delta(i);
      for (std::size_t j = 0; j < assets_; ++j) {
        row.by(by_theta) -=
            (0.5 * plan_.dynamics.correlation[i * assets_ + j] * vol[i] * vol[j]) * row.gamma(i, j);
      }
    }
  }

  const CurvedSteps& tables_;
  const double* coefficients_;
  const double* levels_;
  StepSums& sums_;
  double* by_coefficient_ = nullptr;
  const Recipe* recipe_ = nullptr;
  std::size_t reach_ = 0;
  Batch shift_{0};
  Buffer<Batch> states_;  // today's log-spots, then each step's y
  Buffer<Batch> last_slopes_;
};

}  // namespace coarea::detail::COAREA_TARGET
