#pragma once

#include <memory>

#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

/// Completes the plan for a contract as of today. `paths` is the most that the run may take.
std::unique_ptr<SamplingEstimator> own_fibre_estimator(Plan plan, const Contract& live,
                                                       const Options& options, std::uint64_t paths);

}  // namespace coarea::detail
