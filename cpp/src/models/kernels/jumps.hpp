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
        counts_(timeline.steps()),
        at_most_(most_tilted),
        ratio_(most_tilted) {
    for (std::size_t k = 0; k < timeline.steps(); ++k) none_[k] = std::exp(-expected(k));
    if (dynamics.focus.tails) tilt(jumps.intensity * timeline.dates.back());
  }

  void draw(const Batch* drivers, Generator& generator, Steps<Batch>& steps) override {
    if (largest_ > 0) return draw_tilted(drivers, generator, steps);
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
    for (std::size_t k = 0; k < steps.size; ++k) set_count(steps, k, counts_[k] + within(k, time));
    return -jumps_.intensity * (parameter == by_theta ? 1 : last / timeline_.maturity);
  }

 private:
  static constexpr std::size_t most_tilted = 80;

  // A share of the paths is spread evenly over every total number of jumps that is not negligible.
  // With many jumps the total is nearly normal, and is left alone.
  void tilt(double mean) {
    constexpr double share = 0.3;
    if (mean > 20) return;
    ratio_[0] = std::exp(-mean);
    do {
      ++largest_;
      ratio_[largest_] = ratio_[largest_ - 1] * mean / static_cast<double>(largest_);
    } while (ratio_[largest_] > 1e-15);
    double total = 0;
    for (std::size_t n = 0; n <= largest_; ++n) {
      const double mass =
          (1 - share) * ratio_[n] + (n > 0 ? share / static_cast<double>(largest_) : 0);
      ratio_[n] /= mass;
      at_most_[n] = total += mass;
    }
  }

  // The drivers' sum sets the total, and the jumps fall at uniform times.
  void draw_tilted(const Batch* drivers, Generator& generator, Steps<Batch>& steps) {
    Batch sum(0);
    for (std::size_t k = 0; k < steps.size; ++k) sum += drivers[k];
    const Batch u = normal_cdf(sum * (1 / std::sqrt(static_cast<double>(steps.size))));
    counts_.clear();
    weight = Batch(ratio_[0]);
    for (std::size_t n = 0; n < largest_; ++n) {
      const Mask more = u > at_most_[n];
      const Batch time = only(more, timeline_.dates.back() * uniform(generator));
      if (!any(more)) continue;
      weight = select(more, Batch(ratio_[n + 1]), weight);
      for (std::size_t k = 0; k < steps.size; ++k) counts_[k] += within(k, time);
    }
    for (std::size_t k = 0; k < steps.size; ++k) set_count(steps, k, counts_[k]);
  }

  /// 1 where the time falls in step k.
  [[nodiscard]] COAREA_INLINE Batch within(std::size_t k, Batch time) const {
    return only((time > timeline_.start(k)) & (time <= timeline_.dates[k]), Batch(1));
  }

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
  // The tilted law of the total number: its largest value, distribution and likelihood ratio.
  std::size_t largest_ = 0;
  Buffer<double> at_most_;
  Buffer<double> ratio_;
};

template <>
struct KernelOf<Jumps> {
  using Type = JumpMixing;
};

}  // namespace coarea::detail::COAREA_TARGET
