// CurvedSteps for assets with local volatilities, cash dividends or decrements.
#pragma once

#include "models/dynamics.hpp"
#include "models/local_assets.hpp"

namespace coarea::detail {

/// The contract's dates, with any more that the laws need: at cash dividends, and where the assets'
/// dependence or a barrier would suffer from a long step.
Timeline choose_steps(const LocalMarket& market, const Timeline& contract);

/// Sets `curved` and the typical steps, in dynamics that have their drift. The timeline is one from
/// `choose_steps`.
void add_exact_steps(Dynamics& dynamics, const LocalMarket& market, const Timeline& timeline);

}  // namespace coarea::detail
