#pragma once

#include <vector>

#include "estimators/plan.hpp"

namespace coarea::detail {

/// Estimates and warnings from each replicate's moments. `credible` is cleared where more paths
/// would be needed to trust an error bar.
Greeks summary(const Plan& plan, const std::vector<Moments>& moments, bool& credible);

}  // namespace coarea::detail
