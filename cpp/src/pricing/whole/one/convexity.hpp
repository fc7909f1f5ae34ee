#pragma once

#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// Whether one asset's value, times `sign`, is sure to be convex in the spot. A diffusion with a
/// linear drift keeps convexity, and so does a maximum.
bool is_convex(const Problem& problem, double sign);

}  // namespace coarea::detail::whole
