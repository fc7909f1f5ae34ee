// A straight fibre's direction. Any choice is unbiased; this one only sets the variance.
#pragma once

#include <cstddef>
#include <vector>

#include "models/dynamics.hpp"

namespace coarea::detail {

/// The shift of the steps' correlated normals for a unit of z. z is dual · normals.
struct Aim {
  std::vector<double> direction;
  std::vector<double> dual;
};

/// Moves every asset by the same amount in one step.
Aim aim_at_step(const Dynamics& dynamics, std::size_t step);

/// Follows a gradient in the steps' normals, and moves each of them the way that it points.
Aim aim_along(const Dynamics& dynamics, const std::vector<double>& gradient);

}  // namespace coarea::detail
