#pragma once

#include <memory>

#include "pricing/sampling_estimator.hpp"
#include "pricing/shared/plan.hpp"

namespace coarea::detail {

std::unique_ptr<SamplingEstimator> shared_fibre_estimator(SharedPlan plan);

}  // namespace coarea::detail
