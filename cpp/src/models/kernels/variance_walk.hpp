// Heston's variance through one step, differentiated forwards.
//
// A substep takes v to v' with mean m. The log-price gains leverage × (v' - m), less the log of
// that term's exponential moment, and an independent normal with its own -variance / 2. So the
// discounted price is a martingale however long the substep is, and nothing cancels as ξ → 0.
#pragma once

#include "models/dynamics.hpp"
#include "models/kernels/quadratic_exponential.hpp"

namespace coarea::detail::COAREA_TARGET {

class VarianceWalk {
 public:
  /// One parameter's derivatives. The caller sets `v` at the start, and `stretch` for each step.
  struct Tangent {
    Batch v{0};
    double stretch = 0;  // of the log of the step's length
    Batch mean{0};
    Batch variance{0};
  };

  /// What a step adds to the log-price.
  struct Totals {
    Batch mean{0};
    Batch variance{0};
    /// The correlated part's change per year, over the first substep and the last.
    Batch first_velocity{0};
    Batch last_velocity{0};
  };

  explicit VarianceWalk(const VariancePath& path)
      : path_(path),
        joined_(path.drivers_in_substep.size()),
        tails_(path.substeps.size()),
        has_tail_(path.substeps.size()) {}

  /// Takes the normals that the walks up to the next call share.
  void start(const Batch* drivers) {
    has_tail_.clear();
    normals_ = joined_.size() == 0 ? drivers : joined_.data();
    const double* weight = path_.driver_weights.data();
    for (std::size_t i = 0; i < joined_.size(); ++i) {
      joined_[i] = Batch(0);
      for (std::size_t j = 0; j < path_.drivers_in_substep[i]; ++j)
        joined_[i] += *weight++ * *drivers++;
    }
  }

  /// Takes `v` through step k of one of the path's lists of substeps.
  Totals step(std::size_t k, const Substep* substeps, Batch& v) {
    return walk<false>(k, substeps, v, nullptr, 0);
  }
  Totals step(std::size_t k, Batch& v, Tangent* tangents, std::size_t count) {
    if (count == 0) return step(k, path_.substeps.data(), v);
    return walk<true>(k, path_.substeps.data(), v, tangents, count);
  }

 private:
  template <bool Slopes>
  Totals walk(std::size_t k, const Substep* substeps, Batch& state, Tangent* tangents,
              std::size_t count) {
    constexpr std::size_t factors_in_a_log = 32;
    const std::size_t first = path_.first_substep[k];
    const std::size_t last = path_.first_substep[k + 1] - 1;
    Totals totals;
    Batch v = state;
    Batch factor(1);
    for (std::size_t j = 0; j < count; ++j) tangents[j].mean = tangents[j].variance = Batch(0);
    for (std::size_t i = first; i <= last; ++i) {
      const Substep& s = substeps[i];
      const Batch mean = fma(s.kept, v, s.pull);
      const Batch spread = fma(s.spread_by_v, v, s.spread);
      const Batch inverse_mean = 1.0 / mean;
      const Batch psi = spread * inverse_mean * inverse_mean;
      const Shock shock = quadratic_exponential<Slopes>(psi, s.leverage * mean, normals_[i],
                                                        [&] { return tail(i); });
      const Batch surprise = mean * shock.value;
      const Batch end = max(mean + surprise, Batch(0));
      totals.mean += s.leverage * surprise - shock.linear;
      totals.variance += fma(s.variance_by_ends, v + end, s.variance);
      factor *= shock.factor;
      if (i == last || (i - first) % factors_in_a_log == factors_in_a_log - 1) {
        totals.mean -= 0.5 * log(factor);
        factor = Batch(1);
      }
      if (i == first || i == last) {
        totals.last_velocity = (s.leverage / s.length) * (surprise - 0.5 * s.leverage * spread);
        if (i == first) totals.first_velocity = totals.last_velocity;
      }

      for (std::size_t j = 0; Slopes && j < count; ++j) {
        Tangent& d = tangents[j];
        Batch d_mean = s.kept * d.v;
        Batch d_spread = s.spread_by_v * d.v;
        if (d.stretch != 0) {
          const Substep& by = path_.slopes[i];
          d_mean += d.stretch * fma(by.kept, v, by.pull);
          d_spread += d.stretch * fma(by.spread_by_v, v, by.spread);
          d.mean += (d.stretch * by.leverage) * (surprise - shock.cumulant_by_u * mean);
          d.variance += d.stretch * fma(by.variance_by_ends, v + end, by.variance);
        }
        const Batch d_psi = inverse_mean * (d_spread * inverse_mean - 2.0 * psi * d_mean);
        const Batch d_surprise = d_mean * shock.value + mean * shock.value_by_psi * d_psi;
        const Batch d_end = d_mean + d_surprise;
        d.mean += s.leverage * (d_surprise - shock.cumulant_by_u * d_mean) -
                  shock.cumulant_by_psi * d_psi;
        d.variance += s.variance_by_ends * (d.v + d_end);
        d.v = d_end;
      }
      v = end;
    }
    state = v;
    totals.variance = max(totals.variance, Batch(1e-30));
    totals.mean -= 0.5 * totals.variance;
    for (std::size_t j = 0; j < count; ++j) tangents[j].mean -= 0.5 * tangents[j].variance;
    return totals;
  }

  // Kept for the variants of a draw.
  COAREA_INLINE Batch tail(std::size_t i) {
    if (!has_tail_[i]) tails_[i] = max(normal_cdf(-normals_[i]), Batch(1e-300));
    has_tail_[i] = true;
    return tails_[i];
  }

  const VariancePath& path_;
  const Batch* normals_ = nullptr;
  Buffer<Batch> joined_;
  Buffer<Batch> tails_;
  Buffer<bool> has_tail_;
};

}  // namespace coarea::detail::COAREA_TARGET
