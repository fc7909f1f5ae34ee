#pragma once

#include <memory>
#include <vector>

#include "pricing/run.hpp"
#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

/// Runs the estimators of a contract's parts side by side, and adds them up. Their random numbers
/// must be independent. `warnings` join their own.
std::unique_ptr<Run> sampled_run(std::vector<std::unique_ptr<SamplingEstimator>> parts,
                                 const Options& options, std::vector<Message> warnings);

}  // namespace coarea::detail
