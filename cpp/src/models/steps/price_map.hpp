// A PriceMap's functions, for the code that makes tables.
#pragma once

#include "models/curved_steps.hpp"

namespace coarea::detail {

PriceMap absorbing_map(double power, double scale);

/// The state of a log-price, which may be -infinity, and its inverse. Neither has the blur.
double state_of(const PriceMap& map, double x);
double log_price_of(const PriceMap& map, double state);
/// The slope of `state_of`.
double state_slope(const PriceMap& map, double x);

/// The state at which the kernels read this log-price.
double blurred_state_of(const PriceMap& map, double x);

}  // namespace coarea::detail
