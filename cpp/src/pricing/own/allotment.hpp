#pragma once

#include "pricing/own/terms.hpp"

namespace coarea::detail {

/// Sets each term's rate, tilt and typical root from a pilot run. The pilot has numbers of its own,
/// so any choice leaves the estimate unbiased.
void allot_samples(const Plan& plan, OwnFibres& own);

}  // namespace coarea::detail
