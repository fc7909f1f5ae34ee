// Chooses each boundary's fibre. Any choice is unbiased; this one only sets the variance.
#pragma once

#include <vector>

#include "pricing/own/terms.hpp"

namespace coarea::detail {

/// For each register, whether it has a derivative in the prices. A count of events has none, so a
/// comparison on one jumps only with those events.
std::vector<bool> smoothly_moving(const Program& program);

/// All of a boundary term's recipe but the bridge.
Recipe boundary_recipe(const Dynamics& dynamics, const Program& program, std::size_t comparison);

}  // namespace coarea::detail
