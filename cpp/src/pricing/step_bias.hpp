#pragma once

#include "pricing/plan.hpp"

namespace coarea::detail {

/// As `make_plan`. Where the model's time steps may bias the result, a small run on coupled coarse
/// and fine paths measures that. The steps are then halved while it is cheap, and what bias is left
/// becomes a warning. That run has its own seed and size, so the steps depend on the model and the
/// contract alone.
Plan plan_with_checked_steps(const Model& model, const Contract& contract, const Options& options,
                             std::uint64_t paths);

}  // namespace coarea::detail
