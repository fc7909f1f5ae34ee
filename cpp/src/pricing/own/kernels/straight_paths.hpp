// Paths whose steps are normal, given any mixing variables.
#pragma once

#include <memory>

#include "models/kernels/mixing.hpp"
#include "pricing/kernels/step_sums.hpp"
#include "pricing/own/kernels/paths.hpp"
#include "pricing/own/kernels/spread_score.hpp"

namespace coarea::detail::COAREA_TARGET {

/// `C` is double where all paths share their steps' laws, and Batch under a mixing.
template <class C>
class StraightPaths final : public Paths {
 public:
  StraightPaths(const Plan& plan, const OwnFibres& own, Registers& registers, StepSums& sums,
                std::unique_ptr<Mixing> mixing)
      : Paths(plan, registers),
        degrees_(own.degrees.data()),
        scores_first_step_(own.scores_first_step),
        sums_(sums),
        mixing_(std::move(mixing)),
        steps_(plan.dynamics),
        direction_(size_),
        by_variance_(plan.timeline.watched ? size_ : 0),
        score_scales_(size_),
        clock_(plan.timeline.steps()),
        inverse_clock_(clock_.size()),
        fall_(clock_.size()) {
    if constexpr (!mixed) set_clock();
  }

  [[nodiscard]] bool straight() const override { return true; }

  void take(const Recipe& recipe) override {
    recipe_ = &recipe;
    reach_ = recipe.steps * assets_;
    if constexpr (!mixed) {
      if (recipe.aim.direction.empty()) return;
      for (std::size_t i = 0; i < reach_; ++i) direction_[i] = recipe.aim.direction[i];
      set_slopes();
    }
  }

  Batch mix([[maybe_unused]] const Batch* drivers, [[maybe_unused]] Generator& generator) override {
    by_variance_.clear();
    if constexpr (mixed) {
      mixing_->draw(drivers, generator, steps_);
      return mixing_->weight;
    }
    return Batch(1);
  }

  double vary([[maybe_unused]] Parameter parameter, [[maybe_unused]] int variant,
              [[maybe_unused]] Generator& generator) override {
    if constexpr (mixed) return mixing_->vary(parameter, variant, generator, steps_);
    return 0;
  }

  void walk(const Batch* normals) override { lay(normals, 0, size_); }

  Batch enter(const Batch* normals) override {
    Batch z(0);
    if constexpr (mixed) {
      follow_deviations();
      for (std::size_t i = 0; i < reach_; ++i) z = fma(direction_[i], normals[i], z);
    } else {
      z = combination(recipe_->aim.dual.data(), normals, reach_);
    }
    lay(normals, 0, reach_);
    shift_ = Batch(0);
    return z;
  }

  void trace(const Batch* /*normals*/, Batch shift) override {
    slide(recipe_->first_step * assets_, shift - shift_);
    shift_ = shift;
  }

  void settle(Batch* normals, Batch shift) override {
    const std::size_t first = recipe_->first_step * assets_;
    for (std::size_t i = 0; i < first; ++i) value_[i] = fma(slope_[i], shift, value_[i]);
    slide(first, shift - shift_);
    for (std::size_t i = 0; i < reach_; ++i)
      normals[i] = fma(Batch(direction_[i]), shift, normals[i]);
    lay(normals, reach_, size_);
  }

  BridgeVariance variance(const Bridged& step) override {
    const Batch plain(steps_.sd[step.index] * steps_.sd[step.index] * whole_ratio());
    if (lean(step) == 0) return {plain};
    const Leaning leaning = leaning_of(step, plain);
    const Batch by_either = (-0.25 * lean(step)) * leaning.slope;
    return {plain * leaning.factor, by_either, by_either,
            (lean(step) * lean(step) / 16) * leaning.bend / plain};
  }

  void add_by_log_variance(const Bridged& step, Batch derivative, const Row& row) override {
    const Batch own(steps_.sd[step.index] * steps_.sd[step.index]);
    if (lean(step) != 0) {
      const Leaning leaning = leaning_of(step, own * whole_ratio());
      const Batch by_log_lean = derivative * leaning.change * leaning.slope / leaning.factor;
      derivative -= by_log_lean;
      for (const Parameter p : {by_theta, by_maturity})
        row.by(p) += plan_.timeline.stretch(p, step.index) * by_log_lean;
    }
    by_variance_[step.index] += derivative / own;
  }

  void differentiate(const Batch* normals, const Row& row) override {
    const bool second_order = plan_.outputs.wants(Greek::gamma) || plan_.wanted[by_theta];
    if (second_order && !scores_first_step_) {
      if constexpr (mixed) set_clock();
      with_room_for(assets_, [&](auto room) { add_gamma<room>(normals, row); });
    }
    // From here on an adjoint is the derivative in its step's mean.
    for (Batch* later = adjoint_ + reach_ - 1; later >= adjoint_; --later)
      *(later - assets_) += *later;
    for (std::size_t asset = 0; asset < assets_; ++asset) row.delta(asset) = todays_adjoint_[asset];
    if (second_order && scores_first_step_) score_first_step(normals, row);
    use_degrees(row);
    for (const Parameter p : all_parameters) {
      if (plan_.wanted[p]) add_greek(p, normals, row);
    }
    if (plan_.risk.has_steps()) {
      for (std::size_t i = 0; i < reach_; ++i)
        sums_.add_step(i, adjoint_[i], by_variance(i, normals));
    }
    for (std::size_t first = 0; plan_.risk.has_correlation() && first < reach_; first += assets_) {
      for (std::size_t i = first; i < first + assets_; ++i) adjoint_[i] *= steps_.sd[i];
      sums_.add_correlation(adjoint_ + first, normals + first);
    }
  }

 private:
  static constexpr bool mixed = !std::is_same_v<C, double>;

  /// The factor on a step's variance for a relative `change`, with its first two derivatives.
  struct Leaning {
    Batch change;
    Batch factor;
    Batch slope;
    Batch bend;
  };

  // A mixing has one asset.
  [[nodiscard]] double lean(const Bridged& step) const {
    return mixed ? mixing_->variance_lean * plan_.timeline.length(step.index) : 0;
  }

  // Where the variance moves with the price, the one that counts for a hit is that halfway from the
  // bridge's middle to the barrier. The change z is bent into z / √(1 + z²), to keep it positive.
  [[nodiscard]] Leaning leaning_of(const Bridged& step, Batch variance) const {
    const Batch start = from_today_[step.index];
    const Batch end = value_[step.index];
    const Batch level =
        select(step.is_nearer_to_lower(start, end), Batch(step.lower), Batch(step.upper));
    const Batch z = clamp((0.5 * lean(step)) * (level - 0.5 * (start + end)) / variance, 1e3);
    const Batch inverse = 1.0 / sqrt(fma(z, z, 1.0));
    const Batch slope = inverse * inverse * inverse;
    return {z, fma(z, inverse, 1.0), slope, -3.0 * z * slope * inverse * inverse};
  }

  void lay(const Batch* normals, std::size_t first, std::size_t last) {
    const Batch* before = value_ - assets_;
    for (std::size_t i = first; i < last; ++i)
      value_[i] = before[i] + fma(Batch(steps_.sd[i]), normals[i], Batch(steps_.mean[i]));
  }

  void slide(std::size_t first, Batch distance) {
    for (std::size_t i = first; i < reach_; ++i) value_[i] = fma(slope_[i], distance, value_[i]);
  }

  void set_slopes() {
    const Batch* before = slope_ - assets_;
    for (std::size_t i = 0; i < reach_; ++i) slope_[i] = before[i] + steps_.sd[i] * direction_[i];
  }

  // A step with more variance on this path takes more of the fibre. There is one asset here.
  void follow_deviations() {
    C square(0.0);
    for (std::size_t i = 0; i < reach_; ++i) {
      direction_[i] = steps_.sd[i] *
                      (recipe_->aim.direction[i] / std::sqrt(plan_.dynamics.typical_variance[i]));
      square += direction_[i] * direction_[i];
    }
    const C scale = 1.0 / sqrt(square);
    for (std::size_t i = 0; i < reach_; ++i) direction_[i] *= scale;
    set_slopes();
  }

  // The clock is the assets' total variance.
  void set_clock() {
    C total(0.0);
    for (std::size_t k = 0, first = 0; k < clock_.size(); ++k, first += assets_) {
      C tick(0.0);
      for (std::size_t i = first; i < first + assets_; ++i) tick += steps_.sd[i] * steps_.sd[i];
      for (std::size_t i = first; i < first + assets_; ++i)
        score_scales_[i] = tick * steps_.inverse_sd[i];
      clock_[k] = total += tick;
      inverse_clock_[k] = 1.0 / total;
      if (k > 0) fall_[k] = tick * inverse_clock_[k - 1] * inverse_clock_[k];
    }
  }

  template <std::size_t Room>
  void add_gamma(const Batch* normals, const Row& row) const {
    SpreadScore<Room> score(plan_, row);
    for (std::size_t k = 0, first = 0; k < clock_.size(); ++k, first += score.assets()) {
      score.step(normals + first, &score_scales_[first]);
      if (k < recipe_->first_step) continue;
      score.date(Batch(inverse_clock_[k]), Batch(fall_[k]));
      if (k == 0 && plan_.timeline.watched) score.add_today(todays_adjoint_);
      if (k < recipe_->steps) score.add(Batch(clock_[k]), adjoint_ + first);
    }
    score.finish(Batch(inverse_clock_[clock_.size() - 1]));
  }

  void score_first_step(const Batch* normals, const Row& row) const {
    for (std::size_t j = 0; j < assets_; ++j) {
      const Batch score =
          combination(plan_.dynamics.precision.data() + j * assets_, normals, assets_) *
          steps_.inverse_sd[j];
      for (std::size_t i = 0; i < assets_; ++i) row.gamma(i, j) = row.delta(i) * score;
    }
  }

  // A multiple of spot^p needs no score, which would be at its noisiest where an early price is the
  // reference of later ones.
  void use_degrees(const Row& row) const {
    for (std::size_t i = 0; i < assets_; ++i) {
      if (degrees_[i] == 0) row.delta(i) = Batch(0);
    }
    for (std::size_t i = 0; i < assets_; ++i) {
      if (__builtin_isnan(degrees_[i]) != 0) continue;
      for (std::size_t j = 0; j < assets_; ++j)
        row.gamma(i, j) = row.gamma(j, i) = degrees_[i] * row.delta(j);
    }
  }

  [[nodiscard]] COAREA_INLINE Batch by_variance(std::size_t i, const Batch* normals) const {
    const Batch through_noise = adjoint_[i] * normals[i] * (0.5 * steps_.inverse_sd[i]);
    return plan_.timeline.watched ? through_noise + by_variance_[i] : through_noise;
  }

  void add_greek(Parameter p, const Batch* normals, const Row& row) const {
    const auto& slopes = steps_.slopes[p];
    // The heat equation holds for a bridge only if its variance is the step's own.
    const bool by_gamma = p == by_theta && !(plan_.timeline.watched && mixed);
    const std::size_t extent = slopes.extent < reach_ ? slopes.extent : reach_;
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch greek(0);
      if (by_gamma) {
        greek = slopes.mean[asset] * row.delta(asset) +
                slopes.variance[asset] * by_first_variance(plan_.dynamics, steps_, row, asset);
      }
      for (std::size_t i = asset + (by_gamma ? assets_ : 0); i < extent; i += assets_)
        greek += slopes.mean[i] * adjoint_[i] + slopes.variance[i] * by_variance(i, normals);
      row.by(p, asset) += greek;
    }
  }

  [[nodiscard]] double whole_ratio() const { return mixed ? mixing_->whole_variance_ratio : 1; }

  const double* degrees_;
  bool scores_first_step_;
  StepSums& sums_;
  std::unique_ptr<Mixing> mixing_;
  Steps<C> steps_;
  const Recipe* recipe_ = nullptr;
  std::size_t reach_ = 0;  // the steps of all assets that the term's derivative reaches
  Batch shift_{0};
  Buffer<C> direction_;
  Buffer<Batch> by_variance_;  // through bridges alone
  Buffer<C> score_scales_;
  Buffer<C> clock_;
  Buffer<C> inverse_clock_;
  Buffer<C> fall_;
};

}  // namespace coarea::detail::COAREA_TARGET
