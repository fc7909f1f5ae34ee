#pragma once

#include <vector>

#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// The contract's steps, cut shorter where their length would bias the assets' dependence. Each
/// asset's own law is exact over any step. But the joint law correlates only their ends, which is
/// exact for constant volatilities and no watches. The bias otherwise falls as the steps do.
std::vector<Step> split_steps(const Problem& problem, double level);

bool watches_assets_together(const Automaton& automaton);

}  // namespace coarea::detail::whole
