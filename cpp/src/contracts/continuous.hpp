// Continuous monitoring, in terms of the chance that the path survives between simulated dates.
#pragma once

#include <vector>

#include "coarea/payoff.hpp"

namespace coarea::detail {

/// Rewrites flows that read only the future so that they have `survival` factors in place of
/// `inside` events, and fixed pay dates. Their value is unchanged.
void replace_continuous_events(std::vector<CashFlow>& flows, const std::vector<double>& spot);

}  // namespace coarea::detail
