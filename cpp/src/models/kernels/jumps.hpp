#pragma once

#include "models/kernels/steps.hpp"

namespace coarea::detail::COAREA_TARGET {

class JumpMixing final : public Mixing {
 public:
  JumpMixing(const Jumps& jumps, const Dynamics& dynamics, const Timeline& timeline,
             const Wanted& wanted)
      : Mixing(dynamics, timeline, wanted),
        jumps_(jumps),
        none_(timeline.steps()),
        counts_(timeline.steps()) {
    for (std::size_t k = 0; k < timeline.steps(); ++k) none_[k] = std::exp(-expected(k));
  }

  void draw(const Batch* drivers, Generator& /*generator*/, Steps<Batch>& steps) override {
    for (std::size_t k = 0; k < steps.size; ++k) counts_[k] = normal_cdf(drivers[k]);
    for (std::size_t k = 0; k < steps.size; ++k) {
      counts_[k] = poisson_quantile(counts_[k], k);
      set_count(steps, k, counts_[k]);
    }
  }

  // d/dτ E f(Poisson(λτ)) = λ E[f(N + 1) - f(N)], summed over the steps by choosing one.
  double vary(Parameter parameter, int variant, Generator& generator,
              Steps<Batch>& steps) override {
    if (variant > 0 || parameter == by_vol) return 0;
    const double last = timeline_.dates[steps.size - 1];
    const Batch time =
        parameter == by_theta ? Batch(timeline_.dates[0]) : last * uniform(generator);
    for (std::size_t k = 0; k < steps.size; ++k) {
      const Mask here = (time > timeline_.start(k)) & (time <= timeline_.dates[k]);
      set_count(steps, k, counts_[k] + only(here, Batch(1)));
    }
    return -jumps_.intensity * (parameter == by_theta ? 1 : last / timeline_.maturity);
  }

 private:
  [[nodiscard]] double expected(std::size_t k) const {
    return jumps_.intensity * timeline_.length(k);
  }

  [[nodiscard]] Batch poisson_quantile(Batch u, std::size_t k) const {
    Batch count(0);
    double mass = none_[k];
    double below = mass;
    for (int n = 1; any(u > below) && (mass > 1e-18 || n < expected(k)); ++n) {
      count += only(u > below, Batch(1));
      mass *= expected(k) / n;
      below += mass;
    }
    return count;
  }

  void set_count(Steps<Batch>& steps, std::size_t k, Batch count) const {
    set(steps, k, count * jumps_.mean, count * jumps_.variance);
  }

  const Jumps& jumps_;
  Buffer<double> none_;
  Buffer<Batch> counts_;
};

template <>
struct KernelOf<Jumps> {
  using Type = JumpMixing;
};

}  // namespace coarea::detail::COAREA_TARGET
