// Continuous monitoring, in terms of the chance that the path survives between simulated dates.
#pragma once

#include <vector>

#include "coarea/payoff.hpp"

namespace coarea::detail {

/// Rewrites a contract that reads only the future so that it has `survival` factors in place of
/// `inside` events, with the same value. A payment at an exit keeps its event (see exits.hpp).
void replace_continuous_events(Contract& contract);

/// Over the `survival` factors that watch several assets, the least log-distance from the spot to
/// the barrier of the second nearest asset. Infinite if there is none.
double joint_clearance(const Contract& contract, const std::vector<double>& spot);

}  // namespace coarea::detail
