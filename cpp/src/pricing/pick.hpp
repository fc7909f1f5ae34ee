#pragma once

#include <memory>

#include "pricing/run.hpp"

namespace coarea::detail {

/// Picks the estimator for a contract, and plans its run. The run keeps no reference to the
/// arguments.
std::unique_ptr<Run> pick_estimator(const Model& model, const Contract& contract,
                                    const Options& options);

}  // namespace coarea::detail
