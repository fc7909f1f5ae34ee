// The steps that a lognormal model needs if its path is watched between them.
#pragma once

#include <string>
#include <vector>

#include "coarea/models.hpp"
#include "models/dynamics.hpp"

namespace coarea::detail {

/// Ends a step at each pillar at which one of the curves bends.
Timeline with_pillars(const Timeline& timeline, const std::vector<Ramp>& curves);

/// Several assets' bridges are taken as independent, so correlated ones need short steps.
Timeline with_short_steps(const MultiAssetBlackScholes& model, const Timeline& timeline);

/// One asset's path is a Brownian bridge wherever its drift and volatility are constant. This
/// ends steps where they are not, and adds those short ones.
Timeline for_bridges(const MultiAssetBlackScholes& model, const Timeline& timeline);

/// Says so if those steps leave a bias of more than about 0.5% in the chance of no hit.
std::vector<std::string> bridge_warnings(const MultiAssetBlackScholes& model,
                                         const Timeline& timeline);

/// For theta_maturity. A date that leaves a pillar drags a bridge across it, which is then inexact.
void warn_of_dates_on_pillars(Dynamics& dynamics, const Timeline& timeline);

}  // namespace coarea::detail
