#pragma once

#include <vector>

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
inline Batch gamma_velocity(Batch x, double shape, double digamma_above) {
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

class GammaClockMixing final : public Mixing {
 public:
  GammaClockMixing(const GammaClock& clock, const Dynamics& dynamics, const Timeline& timeline,
                   const Wanted& wanted)
      : Mixing(dynamics, timeline, wanted),
        clock_(clock),
        digammas_(timeline.steps()),
        variates_(timeline.steps()) {
    samplers_.reserve(timeline.steps());
    for (std::size_t k = 0; k < timeline.steps(); ++k) {
      samplers_.emplace_back(clock.shape[k]);
      digammas_[k] = digamma(clock.shape[k] + 1);
    }
  }

  void draw(const Batch* drivers, Generator& generator, Steps<Batch>& steps) override {
    GammaSampler::draw(samplers_.data(), 1, drivers, steps.size, generator, steps.mean.data(),
                       variates_.data());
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
};

template <>
struct KernelOf<GammaClock> {
  using Type = GammaClockMixing;
};

}  // namespace coarea::detail::COAREA_TARGET
