#pragma once

#include <cmath>

namespace coarea::detail::whole {

/// The better of holding on and exercising, at one node.
struct Choice {
  double value;
  /// Its derivative in the value of holding on: the chance of doing so.
  double holds;
};

/// `gain` is the amount less the value of holding on, and `change` is how much that moves from one
/// node to the next. A plain maximum would alias, as its kink moves between nodes. So it is rounded
/// over about one spacing, by a kernel that adds nothing to its integral.
inline Choice choose(double held, double gain, double change, bool raises) {
  constexpr double rounding = 0.5;
  const double sign = raises ? 1 : -1;
  const double width = rounding * change;
  if (!(std::abs(gain) < 7 * width))
    return sign * gain > 0 ? Choice{held + gain, 0} : Choice{held, 1};
  const double x = sign * gain / width;
  const double density = 0.3989422804014327 * std::exp(-x * x / 2);
  const double used = std::erfc(-x / std::sqrt(2.0)) / 2;
  return {held + gain * used + sign * width * density / 2, 1 - used - x * density / 2};
}

}  // namespace coarea::detail::whole
