// Importance sampling of a gamma clock. Over a short time the clock nearly always stands still, and
// a far strike needs it to run far. So half the paths take an extra tick on one step, and some of
// those have the whole clock scaled up.
#pragma once

#include "models/dynamics.hpp"
#include "random/variates.hpp"

namespace coarea::detail::COAREA_TARGET {

class ClockTilt {
 public:
  explicit ClockTilt(const GammaClock& clock)
      : shapes_(clock.shape), small_tick_(small_shape), small_ratio_(shapes_.size()) {
    for (const double shape : shapes_) total_ += shape;
    for (std::size_t k = 0; k < shapes_.size(); ++k) {
      const double a = shapes_[k];
      const double gamma_ratio =
          a < 100 ? std::tgamma(a) / std::tgamma(a + small_shape) : large_ratio(a);
      small_ratio_[k] = a / total_ * gamma_ratio;
    }
    // These put the total's mean about as far into its tail as so many normal deviations.
    constexpr double deviations[scalings] = {0, 2.5, 6};
    for (std::size_t m = 0; m < scalings; ++m) {
      const double z = deviations[m];
      scale_[m] = 1 + (z * std::sqrt(total_) + z * z / 2) / (total_ + 1);
    }
  }

  /// Changes plain variates of scale 1 to tilted ones, and returns their likelihood ratio.
  Batch apply(Generator& generator, Batch* variates) const {
    Batch normals[2];
    draw_normals(generator, normals, 2);
    Batch tick;
    GammaSampler::draw(&small_tick_, 0, normals, 1, generator, normals + 1, &tick);
    const Batch choice = uniform(generator);
    tick = select(choice < plain + small, tick, -log(uniform(generator)));
    tick = only(choice >= plain, tick);
    Batch scale(1);
    for (std::size_t m = 1; m < scalings; ++m)
      scale = select(choice >= plain + small + each * static_cast<double>(m), scale_[m], scale);

    // The tick's step is chosen in proportion to its shape.
    Batch place = total_ * uniform(generator);
    Batch sum(0);
    Batch small_sum(0);
    for (std::size_t k = 0; k < shapes_.size(); ++k) {
      const Mask here = (place >= 0.0) & (place < shapes_[k]);
      place -= shapes_[k];
      const Batch x = variates[k] = scale * (variates[k] + only(here, tick));
      sum += x;
      small_sum += only(x > 1e3 * GammaSampler::floor, small_ratio_[k] * sqrt(sqrt(sqrt(x))));
    }
    Batch density = plain + small * small_sum;  // of the mixture, over the plain one
    for (const double c : scale_)
      density += (each / total_) * sum * exp(sum * (1 - 1 / c) - (total_ + 1) * std::log(c));
    return 1.0 / density;
  }

 private:
  static constexpr double small_shape = 0.125;
  static constexpr std::size_t scalings = 3;
  // The shares of the paths with no tick, with a tick of the small shape, which covers many orders
  // of magnitude, and with an exponential tick at each scaling.
  static constexpr double plain = 0.5;
  static constexpr double small = 0.2;
  static constexpr double each = 0.1;

  // Γ(a) / Γ(a + b), by Stirling's series.
  static double large_ratio(double a) {
    constexpr double b = small_shape;
    return std::pow(a, -b) * std::exp(b * (1 - b) / (2 * a) * (1 + (1 - 2 * b) / (6 * a)));
  }

  const std::vector<double>& shapes_;
  GammaSampler small_tick_;
  Buffer<double> small_ratio_;
  double total_ = 0;
  double scale_[scalings] = {};
};

}  // namespace coarea::detail::COAREA_TARGET
