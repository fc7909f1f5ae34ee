// What is known of one coordinate's law.
#pragma once

#include "coarea/laws.hpp"
#include "density/common.hpp"

namespace coarea::detail::fibres {

/// Adds the marginal's log-density at each value, up to a constant for the native ones.
void add_log_density(const Marginal& marginal, const Reals& values, double* out);

/// What `add_log_density` leaves out.
double log_constant(const Marginal& marginal);

/// For each pair of values in `ends`, the mass between them. A callable must have its own `mass`.
void masses_between(const Marginal& marginal, const Reals& ends, double* out);

/// The density of the triangular law on (0, 1), at y inside it.
inline double triangular_density(double mode, double y) {
  return y < mode || mode == 1 ? 2 * y / mode : 2 * (1 - y) / (1 - mode);
}

/// Its quantile at `below`, which is 1 - `above`.
inline double triangular_quantile(double mode, double below, double above) {
  if (below < mode) return std::sqrt(below * mode);
  // 1 - √(above (1 - mode)), in a form that keeps its digits near 0.
  return (below + above * mode) / (1 + std::sqrt(above * (1 - mode)));
}

}  // namespace coarea::detail::fibres
