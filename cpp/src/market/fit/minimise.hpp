#pragma once

#include "market/fit/objective.hpp"

namespace coarea::detail::fitting {

/// The shapes, one for each expiry, at which the objective of this evidence is least.
Shapes minimise(const Evidence& evidence);

}  // namespace coarea::detail::fitting
