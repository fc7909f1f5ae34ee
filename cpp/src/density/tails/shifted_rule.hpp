// A few evenly spaced nodes with a random shift integrate any function without bias, even one that
// jumps, and a smooth one closely. Adaptive quadrature would call g a hundred times as often.
#pragma once

#include <algorithm>

#include "density/laws/distribution.hpp"
#include "random/draws.hpp"

namespace coarea::detail::fibres {

/// A node with less than this share of the mass is left out.
inline constexpr double negligible_share = 1e-25;

/// A shift in (0, 1) for each draw. Steps of the golden ratio spread a replicate's shifts evenly.
inline Reals rule_shifts(const Lot& lot) {
  constexpr std::uint64_t shift_stream = 0x50000;
  constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
  double start = 0;
  fill_uniform({lot.seed, shift_stream, lot.first - lot.first_sobol, 1, 1}, &start);
  const auto first = static_cast<std::uint64_t>(start * 0x1p63) << 1;
  Reals shifts(lot.count);
  for (std::size_t i = 0; i < lot.count; ++i)
    shifts[i] =
        (static_cast<double>((first + (lot.first_sobol + i) * golden) >> 16) + 0.5) * 0x1p-48;
  return shifts;
}

/// Calls use(t, dt) at `count` nodes of a range, whose ends may be infinite. The mass
/// lies within about `width` of `peak`. The nodes thin out slowly enough for any finite mean.
template <class Use>
void shifted_rule(const Range& range, int count, double shift, const Use& use) {
  const double scale = range.width / 2;
  const auto place = [&](double t) {
    return std::copysign(1 - 1 / std::sqrt(1 + std::abs(t - range.peak) / scale), t - range.peak);
  };
  const double start = place(range.lower);
  const double step = (place(range.upper) - start) / count;
  for (int k = 0; k < count; ++k) {
    const double v = start + (k + shift) * step;
    const double stretch = 1 / (1 - std::abs(v));
    use(range.peak + std::copysign(scale * (stretch * stretch - 1), v),
        2 * scale * step * stretch * stretch * stretch);
  }
}

}  // namespace coarea::detail::fibres
