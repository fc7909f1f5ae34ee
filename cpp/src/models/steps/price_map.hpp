// A PriceMap's functions, for the code that makes tables.
#pragma once

#include "models/curved_steps.hpp"

namespace coarea::detail {

/// The state of a log-price, which may be -infinity.
double state_of(const PriceMap& map, double x);
/// The slope of `state_of`.
double state_slope(const PriceMap& map, double x);

}  // namespace coarea::detail
