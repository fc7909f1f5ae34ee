// Log-Euler steps with volatility vol × (X / spot)^power, and their joint density when the whole
// path is scaled by e^t.
#pragma once

#include "models/kernels/steps.hpp"

namespace coarea::detail::COAREA_TARGET {

class LocalVolatilityPaths {
 public:
  /// Derivatives in each parameter, and the first and second in the log of the spot.
  struct Derivatives {
    Batch by[parameter_count] = {Batch(0), Batch(0), Batch(0), Batch(0)};
    Batch first{0};
    Batch second{0};
  };

  LocalVolatilityPaths(const Dynamics& dynamics, const Timeline& timeline,
                       const PowerVolatility& local)
      : dynamics_(dynamics),
        timeline_(timeline),
        local_(local),
        steps_(timeline.steps()),

        sd_(steps_),
        residual_(steps_),
        live_(steps_) {}

  void lay(const Batch* normals, const double* origin, const Shift& shift, Batch* path) {
    const Parameter p = shift.parameter;
    const double vol = local_.vol + (p == by_vol ? shift.size : 0);
    Batch y(*origin);
    Mask live(true);
    sums_ = {};
    for (std::size_t k = 0; k < steps_; ++k) {
      const double length = timeline_.length(k) * (1 + shift.size * timeline_.stretch(p, k));
      const Batch sd =
          (vol * std::sqrt(length)) * exp(clamp(local_.power * (y - dynamics_.log_spot[0]), 100));
      const Mask dies = live & (sd > deadly_sd) & Mask(k > 0);
      live = live & ~dies;
      sd_[k] = only(live, sd);
      residual_[k] = only(live, normals[k] - 0.5 * sd);
      live_[k] = only(live, Batch(1));
      const double drift = dynamics_.mean.value[k] + shift.size * dynamics_.mean.slope[p][k];
      path[k] = y = select(live, y + drift + sd * residual_[k], Batch(absorbed));
      if (k == 0) continue;
      sums_.residuals += residual_[k] * residual_[k];
      sums_.variances += 0.25 * sd_[k] * sd_[k];
      sums_.count += live_[k];
      sums_.widest = max(sums_.widest, sd_[k]);
      sums_.deadly = select(dies, sd, sums_.deadly);
    }
  }

  /// The last path's log-density after scaling, less that before, in all lanes or in one.
  /// After the first step the deviations grow by g = e^(power t), and the normals become
  /// residual / g + sd g / 2.
  [[nodiscard]] Batch log_density(Batch t) const {
    return log_density_from(t, exp(clamp(2 * local_.power * t, 200)), [](Batch x) { return x; });
  }
  [[nodiscard]] double log_density(std::size_t lane, double t) const {
    return log_density_from(t, std::exp(2 * local_.power * t),
                            [&](const Batch& x) { return x.get(lane); });
  }

  struct Extent {
    Batch lower;
    Batch upper;
    Batch width;
  };

  /// The scalings that leave the time of absorption as it is, and the density's rough width.
  [[nodiscard]] Extent extent() const {
    const double power = local_.power;
    const Batch width = 1.0 / sqrt(1.0 / (sd_[0] * sd_[0]) +
                                   (2 * power * power) * (sums_.residuals + sums_.variances));
    const Batch reach = 40.0 * sd_[0];
    if (power == 0) return {-reach, reach, width};
    const Batch a = log(deadly_sd / sums_.deadly) * (1 / power);
    const Batch b = log(deadly_sd / sums_.widest) * (1 / power);
    return {max(min(a, b), -reach), min(max(a, b), reach), width};
  }

  /// Of a value whose derivatives in the log-prices of the path scaled by e^t are `by_node`.
  template <class ByNode>
  [[nodiscard]] Derivatives differentiate(Batch t, ByNode by_node) const {
    Derivatives out;
    const double power = local_.power;
    const Batch growth = exp(clamp(power * t, 100));
    const Batch shrink = 1.0 / growth;
    Batch by_start(0);
    for (std::size_t k = steps_; k-- > 0;) {
      const Batch by_end = (by_start + by_node(k)) * live_[k];
      const Batch sd = k == 0 ? sd_[0] : sd_[k] * growth;
      const Batch normal = 0.5 * sd + (k == 0 ? residual_[0] + t / sd : residual_[k] * shrink);
      const Batch by_log_sd = sd * (normal - sd);
      for (const Parameter p : all_parameters) {
        const double log_sd_slope = p == by_vol ? 1 / local_.vol : timeline_.stretch(p, k) / 2;
        out.by[p] += by_end * (dynamics_.mean.slope[p][k] + log_sd_slope * by_log_sd);
      }
      const Batch carried = 1.0 + power * by_log_sd;
      by_start = by_end * carried;
      if (k > 0) continue;
      // With the path held fixed, the spot moves only the first step's normal and density.
      out.second = by_end * (power * (power * sd * (normal - 2.0 * sd) - 2.0 * carried) +
                             carried * carried * normal / sd);
    }
    out.first = by_start;
    return out;
  }

 private:
  // A step this wide takes the price below e^-100, where it stays.
  static constexpr double deadly_sd = 20;
  static constexpr double absorbed = -1e4;

  struct Sums {
    Batch residuals{0};
    Batch variances{0};
    Batch count{0};
    Batch widest{1e-100};
    Batch deadly{1e100};
  };

  template <class T, class Pick>
  [[nodiscard]] T log_density_from(T t, T square_growth, Pick pick) const {
    const T shift = t / pick(sd_[0]);
    const T first = shift * (2.0 * pick(residual_[0]) + pick(sd_[0]) + shift);
    const T later = pick(sums_.residuals) * (1.0 / square_growth - 1.0) +
                    pick(sums_.variances) * (square_growth - 1.0);
    return -0.5 * (first + later) - local_.power * t * pick(sums_.count);
  }

  const Dynamics& dynamics_;
  const Timeline& timeline_;
  const PowerVolatility& local_;
  std::size_t steps_;
  Buffer<Batch> sd_;
  Buffer<Batch> residual_;  // the normal less half the deviation
  Buffer<Batch> live_;
  Sums sums_;
};

}  // namespace coarea::detail::COAREA_TARGET
