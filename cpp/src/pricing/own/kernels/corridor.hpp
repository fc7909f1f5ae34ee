// The chance that a Brownian bridge stays between two levels, by the method of images.
#pragma once

#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// That chance, for a bridge from x to y of variance v, and its derivatives. Either level may be
/// infinite. Each image is ±exp(-2 a b / v), with a and b linear in x and y.
class Corridor {
 public:
  COAREA_INLINE Corridor(Batch x, Batch y, Batch variance, double lower, double upper)
      : inside_((x > lower) & (x < upper) & (y > lower) & (y < upper)), rate_(-2.0 / variance) {
    chance = only(inside_, Batch(1));
    const bool has_lower = lower > -HUGE_VAL;
    const bool has_upper = upper < HUGE_VAL;
    if (has_lower) reflect(x - lower, y - lower);
    if (has_upper) reflect(x - upper, y - upper);
    if (has_lower && has_upper) add_repeated_images(x, y, lower, upper);
    by_variance *= 0.5 * rate_;
  }

  Batch chance;
  Batch by_x{0};
  Batch by_y{0};
  Batch by_variance{0};
  Batch by_x_twice{0};

 private:
  COAREA_INLINE void add(Batch image, Batch exponent, Batch exponent_by_x, Batch exponent_by_y) {
    chance += image;
    by_x = fma(image, exponent_by_x, by_x);
    by_y = fma(image, exponent_by_y, by_y);
    by_variance = fma(image, exponent, by_variance);
    by_x_twice = fma(image * exponent_by_x, exponent_by_x, by_x_twice);
  }

  // Images below e^-60 are dropped, so that a lane does not depend on how many its neighbours need.
  [[nodiscard]] COAREA_INLINE Batch image(Batch exponent) const {
    const Mask counts = inside_ & (exponent > -60.0);
    return any(counts) ? only(counts, exp(exponent)) : Batch(0);
  }

  COAREA_INLINE void reflect(Batch a, Batch b) {
    const Batch exponent = rate_ * a * b;
    add(-image(exponent), exponent, rate_ * b, rate_ * a);
  }

  [[gnu::noinline]] void add_repeated_images(Batch x, Batch y, double lower, double upper) {
    // In so narrow a corridor the chance is below e^-79, and the series would be long.
    const double width = upper - lower;
    const Mask possible = rate_ * (width * width) < -0.125;
    for (Batch* part : {&chance, &by_x, &by_y, &by_variance, &by_x_twice})
      *part = only(possible, *part);
    inside_ = inside_ & possible;
    for (int n = 1; any(inside_ & (rate_ * ((n - 1) * n * width * width) > -60.0)); ++n) {
      for (const double offset : {n * width, -n * width}) {
        const Batch exponent = rate_ * offset * (offset + y - x);
        add(image(exponent), exponent, -offset * rate_, offset * rate_);
        const double mirror = (offset > 0 ? lower : upper) - offset;
        reflect(x - mirror, y - mirror);
      }
    }
  }

  Mask inside_;
  Batch rate_;
};

}  // namespace coarea::detail::COAREA_TARGET
