#pragma once

#include "contracts/graph.hpp"

namespace coarea::detail {

/// Moves a graph's fixed amounts into staircases, if any has more than one stair. Memory coupons
/// make a flow for every pair of dates, and as stairs these cost next to nothing.
void gather_staircases(Graph& graph);

}  // namespace coarea::detail
