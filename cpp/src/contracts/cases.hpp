// Comparisons of a statistic with few pieces, as logic over comparisons of those pieces.
#pragma once

#include "coarea/payoff.hpp"

namespace coarea::detail {

/// Rewrites max(a, b) > c as (a > c) | (b > c), and likewise a minimum or a choice, wherever the
/// statistic is not monotone in the prices. No one fibre need cross all of its pieces, and it may
/// meet its threshold at a kink or a jump, which no search for roots can resolve.
void split_comparisons(Contract& contract);

}  // namespace coarea::detail
