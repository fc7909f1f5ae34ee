// A volatility that rises as a steep power towards a price of 0, where the price is absorbed.
#pragma once

#include <cstddef>
#include <vector>

#include "models/dynamics.hpp"
#include "models/local_assets.hpp"

namespace coarea::detail {

/// Until when such a price is too unlikely to come near 0 to matter to so many steps. Infinite for
/// any other asset.
double time_clear_of_zero(const LocalAsset& asset, std::size_t steps);

/// CurvedSteps::scored_states, for the steps after the first that end later than that. The tables
/// take a path for absorbed below the state `floor`.
std::vector<double> scored_states_of(const LocalAsset& asset, const Timeline& timeline,
                                     double floor);

}  // namespace coarea::detail
