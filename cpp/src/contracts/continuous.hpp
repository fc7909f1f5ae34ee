// Continuous monitoring, in terms of the chance that the path survives between simulated dates.
#pragma once

#include "coarea/payoff.hpp"

namespace coarea::detail {

/// Rewrites a contract that reads only the future so that it has `survival` factors in place of
/// `inside` events, with the same value. A payment at an exit keeps its event (see exits.hpp).
void replace_continuous_events(Contract& contract);

}  // namespace coarea::detail
