// Heston's mixing variables and their derivatives.
//
// Theta brings every date closer. Shortening the first step alone does that, but shakes the whole
// later variance path by 1 / √(that step). So the loss of time is *spread* over the steps up to the
// first date on which a condition is within reach, and the dates before it slide the rest of the
// way along the unchanged path (docs/method.md).
#pragma once

#include "models/kernels/steps.hpp"
#include "models/kernels/variance_walk.hpp"

namespace coarea::detail::COAREA_TARGET {

class VariancePathMixing final : public Mixing {
 public:
  VariancePathMixing(const VariancePath& path, const Dynamics& dynamics, const Timeline& timeline,
                     const Wanted& wanted)
      : Mixing(dynamics, timeline, wanted),
        path_(path),
        walk_(path),
        own_(1 - path.correlation * path.correlation),
        at_end_(dynamics.differenced && timeline.steps() == 1 && own_ > 0.05) {
    whole_variance_ratio = 1 / own_;
    variance_lean = path.correlation * path.vol_of_vol;
    for (const Parameter p : {by_vol, by_theta, by_maturity}) {
      if (wanted[p] && !dynamics.differenced) moving_[tangents_++] = p;
    }
    if (wanted[by_theta]) spread_theta();
  }

  void draw(const Batch* drivers, Generator& /*generator*/, Steps<Batch>& steps) override {
    walk_.start(drivers);
    if (!dynamics_.differenced) steps.slopes[by_theta].extent = steps.size;
    steps.slides.extent = last_spread_;
    Batch v(path_.v0);
    VarianceWalk::Tangent tangents[3];
    if (tangents_ > 0 && moving_[0] == by_vol) tangents[0].v = Batch(2 * std::sqrt(path_.v0));
    for (std::size_t k = 0; k < steps.size; ++k) {
      for (std::size_t j = 0; j < tangents_; ++j) tangents[j].stretch = stretch(moving_[j], k);
      const auto totals = walk_.step(k, v, tangents, tangents_);
      set(steps, k, totals.mean, totals.variance);
      for (std::size_t j = 0; j < tangents_; ++j)
        set_slope(steps, moving_[j], k, tangents[j].mean, tangents[j].variance);
      if (k <= last_spread_) slide(k, v, totals, steps.slides);
    }
    if (on_eve()) slide_first_date(steps.slides);
    // With one date, time is taken off the end, where the price moves with variance v.
    for (const Parameter p : {by_theta, by_maturity}) {
      const double change = timeline_.dates[0] * timeline_.stretch(p, 0);
      if (at_end_) set_slope(steps, p, 0, (-0.5 * change) * v, change * v);
    }
  }

  // Only the variance path is differenced: the payoff's jumps are still integrated out.
  double vary(Parameter parameter, int variant, Generator& /*generator*/,
              Steps<Batch>& steps) override {
    const int differences = dynamics_.differenced && (parameter == by_vol || !at_end_) ? 2 : 0;
    if (variant < differences) return difference(parameter, variant == 0 ? 1 : -1, steps);
    variant -= differences;
    return parameter == by_theta && on_eve() && variant < 4 ? cross_term(variant, steps) : 0;
  }

 private:
  [[nodiscard]] bool on_eve() const { return first_spread_ == 1; }
  [[nodiscard]] double spread_length() const {
    return timeline_.dates[last_spread_] - timeline_.start(first_spread_);
  }

  void spread_theta() {
    const Focus& focus = dynamics_.focus;
    const double first = timeline_.dates[0];
    if (first > 1.0 / 40 || timeline_.dates[focus.near_date] < 4 * first) return;
    if (focus.first_date_near) {
      const double xi2 = path_.vol_of_vol * path_.vol_of_vol;
      if (first * xi2 > 0.25 * path_.v0 || first * path_.kappa > 0.25) return;
      first_spread_ = 1;
    }
    last_spread_ = focus.near_date;
  }

  [[nodiscard]] double stretch(Parameter p, std::size_t k) const {
    if (p != by_theta) return timeline_.stretch(p, k);
    return k >= first_spread_ && k <= last_spread_ ? -1 / spread_length() : 0;
  }

  // A date's log-price slides at the mean of the path's velocities on either side.
  void slide(std::size_t k, Batch v, const VarianceWalk::Totals& totals,
             Steps<Batch>::Slides& slides) const {
    const auto half_way = [&](std::size_t date) {
      return 0.5 * (timeline_.dates[date] - timeline_.dates[last_spread_]) / spread_length();
    };
    if (k > first_spread_) slides.mean[k - 1] += half_way(k - 1) * totals.first_velocity;
    if (k == last_spread_) return;
    slides.mean[k] = half_way(k) * (totals.last_velocity - own_ * v);
    slides.before[k] = slides.after[k] = (half_way(k) * own_) * v;
  }

  // A date within reach would make the velocity after it too noisy. Its price follows its own step,
  // and `cross_term` stands in for the rest.
  void slide_first_date(Steps<Batch>::Slides& slides) {
    Batch v(path_.v0);
    VarianceWalk::Tangent tangent;
    tangent.stretch = timeline_.stretch(by_theta, 0);
    walk_.step(0, v, &tangent, 1);
    slides.mean[0] = tangent.mean;
    slides.before[0] = 0.5 * tangent.variance;
    slides.after[0] = Batch(0);
  }

  // -½ v ∂/∂x₁ (∂/∂x + ρξ ∂/∂v), where x₁ is the first date's log-price alone and (x, v) start the
  // later steps. It is a mixed difference, whose four corners are the variants.
  double cross_term(int corner, Steps<Batch>& steps) {
    const double v0 = path_.v0;
    const double lean = path_.correlation * path_.vol_of_vol;
    const double first = 0.05 * std::sqrt(own_ * v0 * timeline_.dates[0]);
    const double later = 0.2 * std::sqrt(v0 / (1 / spread_length() + lean * lean / v0));
    const double first_sign = corner % 2 == 0 ? 1 : -1;
    const double later_sign = corner < 2 ? 1 : -1;
    if (corner % 2 == 0) {
      Batch v(v0);
      simulate(0, 1, path_.substeps.data(), v, steps);
      const Batch shift = (later_sign * later / v0) * v;
      v += lean * shift;
      simulate(1, steps.size, path_.substeps.data(), v, steps);
      steps.mean[1] += shift;
    }
    const double move = corner % 2 == 0 ? first : -2 * first;
    steps.mean[0] += move;
    steps.mean[1] -= move;
    return -v0 * first_sign * later_sign / (8 * first * later);
  }

  double difference(Parameter parameter, double sign, Steps<Batch>& steps) {
    const Substep* plain = path_.substeps.data();
    if (parameter == by_vol) {
      const double vol = std::sqrt(path_.v0);
      const double size = sign * path_.vol_bump * vol;
      Batch v((vol + size) * (vol + size));
      simulate(0, steps.size, plain, v, steps);
      return 0.5 / size;
    }
    const std::size_t first = parameter == by_theta ? first_spread_ : 0;
    const std::size_t end = parameter == by_theta ? last_spread_ + 1 : steps.size;
    Batch v(path_.v0);
    simulate(0, first, plain, v, steps);
    simulate(first, end, sign > 0 ? path_.longer.data() : path_.shorter.data(), v, steps);
    simulate(end, steps.size, plain, v, steps);
    return 0.5 * sign * stretch(parameter, first) / path_.time_bump;
  }

  void simulate(std::size_t first, std::size_t end, const Substep* substeps, Batch& v,
                Steps<Batch>& steps) {
    for (std::size_t k = first; k < end; ++k) {
      const auto totals = walk_.step(k, substeps, v);
      set(steps, k, totals.mean, totals.variance);
    }
  }

  const VariancePath& path_;
  VarianceWalk walk_;
  double own_;  // the share of the price's variance that is independent of the variance's noise
  bool at_end_;
  Parameter moving_[3] = {};
  std::size_t tangents_ = 0;
  std::size_t first_spread_ = 0;
  std::size_t last_spread_ = 0;
};

template <>
struct KernelOf<VariancePath> {
  using Type = VariancePathMixing;
};

}  // namespace coarea::detail::COAREA_TARGET
