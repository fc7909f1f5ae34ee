#pragma once

#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

/// Estimates and warnings from what a run has seen.
Greeks summary(const SamplingEstimator& estimator, const Tally& tally);

}  // namespace coarea::detail
