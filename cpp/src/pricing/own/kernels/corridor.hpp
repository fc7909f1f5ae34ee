// The chance that a Brownian bridge stays between two levels, by the method of images.
#pragma once

#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// That chance, for a bridge from x to y of variance v, and its derivatives. Either level may be
/// infinite. Each image is ±exp(-2 a b / v), with a and b linear in x and y. With a `moment`
/// of 1 or 2 there is one level, and `chance` is that moment of the share of the step before it is
/// hit.
class Corridor {
 public:
  COAREA_INLINE Corridor(Batch x, Batch y, Batch variance, double lower, double upper, int moment)
      : inside_((x > lower) & (x < upper) & (y > lower) & (y < upper)), rate_(-2.0 / variance) {
    const bool has_lower = lower > -HUGE_VAL;
    const bool has_upper = upper < HUGE_VAL;
    if (moment > 0) {
      time_the_hit(moment, x, y, variance, has_lower ? lower : upper, has_lower ? 1 : -1);
      return;
    }
    chance = only(inside_, Batch(1));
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

  // Let the bridge start a and end b deviations inside the level. It hits with chance exp(-2 a b⁺).
  // The share of the step before then has the moments a m: with R as Mills' ratio at s = a + |b|,
  // m = R for the first, and m = (R - (a - |b|) R′) / 2 for the second.
  [[gnu::noinline]] void time_the_hit(int moment, Batch x, Batch y, Batch variance, double level,
                                      double inwards) {
    // Beyond 30 deviations the path is as good as straight, and the terms below would cancel.
    const Batch precision = 1.0 / max(variance, (x - level) * (x - level) * (1.0 / 900));
    const Batch scale = inwards * sqrt(precision);
    const Batch a = max((x - level) * scale, Batch(0));
    const Batch b = (y - level) * scale;
    const Batch decay = 2.0 * max(b, Batch(0));
    const Batch hit = only((a > 0.0) & (a * decay < 60.0), exp(-min(a * decay, Batch(60))));
    const Batch s = a + abs(b);
    const Batch mills = -normal_tail(s, Batch(1));
    const Batch slope = fma(s, mills, Batch(-1));
    const Batch bend = fma(s, slope, mills);
    const bool first = moment == 1;
    const Batch m = first ? mills : 0.5 * (mills - (a - abs(b)) * slope);
    const Batch m_by_a = first ? slope : s * m - a * mills;
    const Batch m_by_a_twice = first ? bend : m + s * m_by_a - mills - a * slope;
    const Batch m_by_size_of_b = first ? slope : slope - 0.5 * (a - abs(b)) * bend;

    const Batch lost = fnma(a, m, Batch(1));
    const Batch kept_by_a = fma(a, m_by_a, m);
    const Batch by_a = hit * fma(decay, lost, kept_by_a);
    const Batch by_b = hit * a * select(b > 0.0, 2.0 * lost + m_by_size_of_b, -m_by_size_of_b);
    chance = only(a > 0.0, fnma(hit, lost, Batch(1)));
    by_x = by_a * scale;
    by_y = by_b * scale;
    by_variance = -0.5 * precision * (a * by_a + b * by_b);
    by_x_twice = hit * precision *
                 (2.0 * m_by_a + a * m_by_a_twice - decay * (decay * lost + 2.0 * kept_by_a));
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
