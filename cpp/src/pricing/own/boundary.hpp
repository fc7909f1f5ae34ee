// What sampling the boundary of one comparison needs.
#pragma once

#include <vector>

#include "pricing/own/terms.hpp"

namespace coarea::detail {

/// For each register, whether it has a derivative in the prices. A count of events has none, so a
/// comparison on one jumps only with those events.
std::vector<bool> smoothly_moving(const Program& program);

/// How many fibres share a comparison's boundary.
std::size_t count_fibres(const Dynamics& dynamics, const Program& program, std::size_t comparison);

/// All of a boundary term's recipe but the bridge.
Recipe boundary_recipe(const Dynamics& dynamics, const Program& program, const Term& term);

}  // namespace coarea::detail
