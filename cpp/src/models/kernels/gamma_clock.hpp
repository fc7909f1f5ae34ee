#pragma once

#include <memory>
#include <vector>

#include "models/kernels/clock_tilt.hpp"
#include "models/kernels/steps.hpp"

namespace coarea::detail::COAREA_TARGET {

inline double digamma(double x) {
  double shifted = 0;
  while (x < 20) shifted -= 1 / x++;
  const double r = 1 / (x * x);
  return shifted + std::log(x) - 0.5 / x -
         r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r / 240)));
}

/// How a gamma variate x moves with its shape α at a fixed quantile: -∂P/∂α over the density. The
/// series for the incomplete gamma function gives -x Σ xⁿ (log x - ψ(α + n + 1)) / (α ⋯ (α + n)).
inline Batch velocity_by_series(Batch x, double shape, double digamma_above) {
  Batch gap = log(x) - digamma_above;
  Batch term(1 / shape);
  Batch terms = term;
  Batch sum = term * gap;
  for (std::size_t n = 1; any(term > 1e-17 * terms); ++n) {
    const double inverse = 1 / (shape + static_cast<double>(n));
    term *= x * inverse;
    gap -= inverse;
    terms += term;
    sum = fma(term, gap, sum);
  }
  return -x * sum;
}

/// Far above the mean that series cancels. There Γ(α, x) = xᵅ e⁻ˣ / F for Legendre's continued
/// fraction F, and the velocity is (log x - ψ(α) - F' / F) x / F.
[[gnu::noinline]] inline Batch velocity_by_fraction(Batch x, double shape, double digamma_above) {
  constexpr int depth = 40;
  Batch fraction = x + (2 * depth + 1 - shape);
  Batch slope(-1);
  for (int i = depth; i > 0; --i) {
    const double n = i;
    const Batch inverse = 1.0 / fraction;
    const Batch tail = n * (n - shape) * inverse;
    slope = (n + tail * slope) * inverse - 1.0;
    fraction = x + (2 * n - 1 - shape) - tail;
  }
  return (log(x) - (digamma_above - 1 / shape) - slope / fraction) * x / fraction;
}

inline Batch gamma_velocity(Batch x, double shape, double digamma_above) {
  const Batch far(shape + 4 * std::sqrt(shape) + 10);
  const Batch velocity = velocity_by_series(min(x, far), shape, digamma_above);
  if (!any(x > far)) return velocity;
  return select(x > far, velocity_by_fraction(max(x, far), shape, digamma_above), velocity);
}

class GammaClockMixing final : public Mixing {
 public:
  GammaClockMixing(const GammaClock& clock, const Dynamics& dynamics, const Timeline& timeline,
                   const Wanted& wanted)
      : Mixing(dynamics, timeline, wanted),
        clock_(clock),
        digammas_(timeline.steps()),
        variates_(timeline.steps()) {
    if (dynamics.focus.tails) tilt_ = std::make_unique<ClockTilt>(clock);
    samplers_.reserve(timeline.steps());
    for (std::size_t k = 0; k < timeline.steps(); ++k) {
      samplers_.emplace_back(clock.shape[k]);
      digammas_[k] = digamma(clock.shape[k] + 1);
    }
  }

  void draw(const Batch* drivers, Generator& generator, Steps<Batch>& steps) override {
    GammaSampler::draw(samplers_.data(), 1, drivers, steps.size, generator, steps.mean.data(),
                       variates_.data());
    if (tilt_) weight = tilt_->apply(generator, variates_.data());
    const double variance = clock_.vol * clock_.vol;
    for (std::size_t k = 0; k < steps.size; ++k) {
      const Batch time = variates_[k] * clock_.scale[k];
      set(steps, k, clock_.skew * time, variance * time);
      steps.slopes[by_vol].variance[k] = (2 * clock_.vol) * time;
    }
    for (const Parameter p : {by_theta, by_maturity}) {
      for (std::size_t k = 0; wanted_[p] && k < steps.slopes[p].extent; ++k) {
        const double shape = clock_.shape[k];
        const Batch growth = clock_.time_moves_shape
                                 ? shape * gamma_velocity(variates_[k], shape, digammas_[k])
                                 : variates_[k];
        const Batch change = growth * (clock_.scale[k] * timeline_.stretch(p, k));
        set_slope(steps, p, k, clock_.skew * change, variance * change);
      }
    }
  }

 private:
  const GammaClock& clock_;
  std::vector<GammaSampler> samplers_;
  Buffer<double> digammas_;
  Buffer<Batch> variates_;
  std::unique_ptr<ClockTilt> tilt_;
};

template <>
struct KernelOf<GammaClock> {
  using Type = GammaClockMixing;
};

}  // namespace coarea::detail::COAREA_TARGET
