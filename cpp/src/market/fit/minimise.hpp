#pragma once

#include "market/fit/objective.hpp"

namespace coarea::detail::fitting {

/// The shapes at which the objective is least.
Shapes minimise(const Evidence& evidence);
/// The same, from shapes that are near those.
Shapes minimise_from(Objective& objective, const Shapes& start);

}  // namespace coarea::detail::fitting
