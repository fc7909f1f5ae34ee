#pragma once

#include "pricing/plan.hpp"

namespace coarea::detail {

/// Estimates and warnings from what a run has seen. `credible` is cleared where more paths
/// would be needed to trust an error bar.
Greeks summary(const Plan& plan, const Tally& tally, bool& credible);

}  // namespace coarea::detail
