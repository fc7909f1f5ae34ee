// Chooses the fibre. Any choice is unbiased; this one only sets the variance.
#pragma once

#include "pricing/plan.hpp"

namespace coarea::detail {

/// Each node's rough mean and deviation. Those of averages ignore diversification.
struct Spread {
  std::vector<double> mean;
  std::vector<double> sd;
};

Spread spread_of(const Dynamics& dynamics, const Graph& graph);

/// Moves every asset by the same amount in one step.
Aim aim_at_step(const Dynamics& dynamics, std::size_t step);

/// Follows a gradient in the steps' normals, and moves each of them the way that it points.
Aim aim_along(const Dynamics& dynamics, const std::vector<double>& gradient);

/// For a note: half on its first dates, and half spread evenly for the loss at its end. It moves
/// the prices that the other aim does. Its first call is `first_steps` steps away.
Aim aim_early_and_late(const Dynamics& dynamics, const Aim& at_conditions, std::size_t first_steps);

/// Follows the gradients of the conditions, each weighted by how likely a path is to lie on it.
Aim aim_at_conditions(const Dynamics& dynamics, const Graph& graph);

}  // namespace coarea::detail
