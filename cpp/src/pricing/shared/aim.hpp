// Chooses the fibre. Any choice is unbiased; this one only sets the variance.
#pragma once

#include "pricing/shared/plan.hpp"

namespace coarea::detail {

/// Each node's rough mean and deviation. Those of averages ignore diversification.
struct Spread {
  std::vector<double> mean;
  std::vector<double> sd;
};

Spread spread_of(const Dynamics& dynamics, const Graph& graph);

/// Follows the gradients of the conditions, each weighted by how likely a path is to lie on it.
Aim aim_at_conditions(const Dynamics& dynamics, const Graph& graph);

/// Spread evenly over time, but for the steps that the conditions need more of: each gets at
/// least `share` of what they would give it. The `treated` crossings have fibres of their own.
Aim aim_to_the_end(const Dynamics& dynamics, const Graph& graph,
                   const std::vector<Graph::Index>& treated, double share);

}  // namespace coarea::detail
