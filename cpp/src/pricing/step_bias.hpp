#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

/// Plans one model and contract.
using Picker = std::function<std::unique_ptr<SamplingEstimator>(const Options&, const Resolution&)>;

/// Where the model's time steps may bias the result, a small run on coupled coarse
/// and fine paths measures that. The steps are then halved while it is cheap, and what bias is left
/// becomes a warning. That run has its own seed and size, so the steps depend on the model and the
/// contract alone.
std::unique_ptr<SamplingEstimator> with_checked_steps(const Picker& pick, const Options& options,
                                                      std::vector<Message>& warnings);

/// Adds the error of any tables, and that of the assets' dependence on their steps, as numerical
/// errors.
void allow_for_tables(const Plan& plan, const Tally& tally, Greeks& greeks);

}  // namespace coarea::detail
