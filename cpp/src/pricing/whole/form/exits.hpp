// A payment at the moment of a continuous touch, as payments on dates.
#pragma once

#include "coarea/payoff.hpp"
#include "models/local_assets.hpp"

namespace coarea::detail::whole {

/// Rewrites the flows `at_exit` of a contract from `as_of_today`, or throws an Obstacle.
///
/// With D the discount factor and S the chance of no touch so far, one is worth -∫ D dS. Both are
/// taken as polynomials on each of some panels, which double in length from the watch's start.
/// `stretches` is for theta_maturity.
void put_exits_on_dates(Contract& contract, const LocalMarket& market, bool stretches);

}  // namespace coarea::detail::whole
