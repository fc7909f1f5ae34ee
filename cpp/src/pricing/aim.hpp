// Chooses the fibre. Any choice is unbiased; this one only sets the variance.
#pragma once

#include "pricing/plan.hpp"

namespace coarea::detail {

/// Moves every asset by the same amount in one step.
Aim aim_at_step(const Dynamics& dynamics, std::size_t step);

/// Follows a gradient in the steps' normals, and moves each of them the way that it points.
Aim aim_along(const Dynamics& dynamics, const std::vector<double>& gradient);

/// Follows the gradients of the conditions, each weighted by how likely a path is to lie on it.
Aim aim_at_conditions(const Dynamics& dynamics, const Graph& graph);

}  // namespace coarea::detail
