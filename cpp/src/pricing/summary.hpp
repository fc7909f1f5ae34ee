#pragma once

#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

/// Estimates and warnings from what a run has seen. `credible` is cleared where more paths
/// would be needed to trust an error bar.
Greeks summary(const SamplingEstimator& estimator, const Tally& tally, bool& credible);

}  // namespace coarea::detail
