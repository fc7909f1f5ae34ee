// Finds what a plain sample would seldom or never see, from the path whose normals are all zero.
//
// The fibre integrates over a condition however far away it is. It does not integrate over a
// *switch*: a tie between two limits, or between two inputs of a maximum or minimum.
#pragma once

#include "pricing/shared/plan.hpp"

namespace coarea::detail {

/// Sets the plan's `tilts` and `blind`, its dynamics' focus, and warnings of what a limiting market
/// leaves undefined. Needs the graph and the aim.
void look_for_rare_events(SharedPlan& plan);

}  // namespace coarea::detail
