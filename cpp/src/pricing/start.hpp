#pragma once

#include <memory>

#include "pricing/run.hpp"

namespace coarea::detail {

/// Checks the contract and options for a valid model, and plans its run. What every estimator would
/// otherwise have to do is done here, around `pick_estimator`.
std::unique_ptr<Run> start_run(const Model& model, const Contract& contract,
                               const Options& options);

}  // namespace coarea::detail
