#pragma once

#include "contracts/graph.hpp"

namespace coarea::detail {

/// Turns each long gate of node crossings, such as a barrier, into one extreme crossing, and drops
/// the points that nothing else reads. A path then stores one point, and not one for each date.
void fold_long_gates(Graph& graph);

}  // namespace coarea::detail
