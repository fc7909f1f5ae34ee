// Heston's variance by Andersen's (2008) quadratic-exponential scheme, differentiated forwards.
//
// A substep of length h takes v to v' with mean m. Its integral is E[∫v] + (v' - m) h / 2, and the
// variance's own noise ∫√v dB is (v' - m)(1 + κh / 2) / ξ. Written so, nothing cancels as ξ → 0.
#pragma once

#include "models/kernels/steps.hpp"

namespace coarea::detail::COAREA_TARGET {

class VariancePathMixing final : public Mixing {
 public:
  VariancePathMixing(const VariancePath& path, const Dynamics& dynamics, const Timeline& timeline,
                     const Wanted& wanted)
      : Mixing(dynamics, timeline, wanted), path_(path) {
    whole_variance_ratio = 1 / (1 - path.correlation * path.correlation);
  }

  void draw(const Batch* drivers, Generator& /*generator*/, Steps<Batch>& steps) override {
    drivers_ = drivers;
    simulate({}, dynamics_.differenced ? Wanted{} : wanted_, steps);
  }

  // Only the variance path is differenced: the payoff's jumps are still integrated out.
  double vary(Parameter parameter, int variant, Generator& /*generator*/,
              Steps<Batch>& steps) override {
    if (!dynamics_.differenced || variant > 1) return 0;
    const double scale =
        parameter == by_vol ? std::sqrt(path_.v0) : -1 / timeline_.stretch(parameter, 0);
    const double size = (variant == 0 ? 0.025 : -0.025) * scale;
    simulate({parameter, 0, size}, {}, steps);
    return 0.5 / size;
  }

 private:
  void simulate(const Shift& shift, const Wanted& slopes_wanted, Steps<Batch>& steps) const {
    constexpr Parameter moving[] = {by_vol, by_theta, by_maturity};
    const Batch* drivers = drivers_;
    const double kappa = path_.kappa;
    const double level = path_.long_variance;
    const double xi = path_.vol_of_vol;
    steps.slopes[by_theta].extent = steps.size;
    const double vol = std::sqrt(path_.v0) + (shift.parameter == by_vol ? shift.size : 0);
    Batch v(vol * vol);
    Batch v_slope[] = {Batch(2 * vol), Batch(0), Batch(0)};

    for (std::size_t k = 0; k < steps.size; ++k) {
      const double length =
          timeline_.length(k) * (1 + shift.size * timeline_.stretch(shift.parameter, k));
      const double h = length / static_cast<double>(path_.substeps[k]);
      const double gone = -std::expm1(-kappa * h);
      const double kept = 1 - gone;
      const double span = gone / kappa;  // ∫ exp(-κt) dt
      const double leverage = path_.correlation * (1 + kappa * h / 2) / xi;
      Totals totals;
      Totals slopes[3];
      for (std::size_t j = 0; j < path_.substeps[k]; ++j) {
        const Batch excess = v - level;
        const Batch mean = level + kept * excess;
        const Batch spread = (xi * xi * span) * (kept * v + level * gone / 2);
        const Batch inverse_mean = 1.0 / mean;
        const Batch psi = spread * inverse_mean * inverse_mean;
        const Shock shock = relative_shock(psi, *drivers++);
        const Batch surprise = mean * shock.value;
        totals.integral += level * h + span * excess + (h / 2) * surprise;
        totals.noise += leverage * surprise;

        for (std::size_t i = 0; i < 3; ++i) {
          if (!slopes_wanted[moving[i]]) continue;
          const double dh = h * timeline_.stretch(moving[i], k);
          const Batch d_mean = kept * (v_slope[i] - (kappa * dh) * excess);
          const Batch d_spread =
              (xi * xi * kept) * (span * v_slope[i] + dh * ((kept - gone) * v + level * gone));
          const Batch d_psi = inverse_mean * (d_spread * inverse_mean - 2.0 * psi * d_mean);
          const Batch d_surprise = d_mean * shock.value + mean * shock.by_psi * d_psi;
          slopes[i].integral +=
              dh * (mean + 0.5 * surprise) + span * v_slope[i] + (h / 2) * d_surprise;
          slopes[i].noise +=
              leverage * d_surprise + (path_.correlation * kappa * dh / (2 * xi)) * surprise;
          v_slope[i] = d_mean + d_surprise;
        }
        v = max(mean + surprise, Batch(0));
      }

      const double own = 1 - path_.correlation * path_.correlation;
      set(steps, k, totals.drift(), own * max(totals.integral, Batch(1e-30)));
      for (std::size_t i = 0; i < 3; ++i) {
        if (slopes_wanted[moving[i]])
          set_slope(steps, moving[i], k, slopes[i].drift(), own * slopes[i].integral);
      }
    }
  }

  struct Totals {
    Batch integral{0};
    Batch noise{0};
    [[nodiscard]] Batch drift() const { return noise - 0.5 * integral; }
  };

  /// v' / m - 1, of mean 0 and variance ψ, and its derivative in ψ.
  struct Shock {
    Batch value;
    Batch by_psi;
  };

  COAREA_INLINE static Shock relative_shock(Batch psi, Batch normal) {
    constexpr double critical = 1.5;
    // v' / m = (a + bZ)², with a⁴ = 1 - ψ/2 and a² + b² = 1.
    const Batch capped = min(psi, Batch(critical));
    const Batch a2 = sqrt(1.0 - 0.5 * capped);
    const Batch b2 = 0.5 * capped / (1.0 + a2);
    const Batch ab = sqrt(a2 * b2);
    const Batch excess_square = normal * normal - 1.0;
    Shock shock{2.0 * ab * normal + b2 * excess_square,
                ((a2 - b2) * normal + ab * excess_square) / (4.0 * a2 * ab)};
    const Mask wide = psi > critical;
    if (!any(wide)) return shock;
    // v' / m is 0, or with probability 1/w exponential of mean w = (ψ + 1) / 2.
    const Batch w = 0.5 * (psi + 1.0);
    const Batch depth = -log(w * max(normal_cdf(-normal), Batch(1e-300)));
    const Mask positive = depth > 0.0;
    return {select(wide, only(positive, w * depth) - 1.0, shock.value),
            select(wide, only(positive, 0.5 * (depth - 1.0)), shock.by_psi)};
  }

  const VariancePath& path_;

  const Batch* drivers_ = nullptr;
};

template <>
struct KernelOf<VariancePath> {
  using Type = VariancePathMixing;
};

}  // namespace coarea::detail::COAREA_TARGET
