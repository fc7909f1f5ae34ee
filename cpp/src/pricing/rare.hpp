// Finds what a plain sample would seldom or never see, from the path whose normals are all zero.
//
// The fibre integrates over a condition however far away it is. It does not integrate over a
// *switch*: a tie between two limits, or between two inputs of a maximum or minimum.
#pragma once

#include "pricing/plan.hpp"

namespace coarea::detail {

/// Sets the plan's `tilts` and `blind`, and its dynamics' `focus`. Needs the graph and the aim.
void look_for_rare_events(Plan& plan);

/// Whether the fibre barely moves a condition that is within reach, which a singular correlation
/// can force. Its boundary is then not integrated out.
bool fibre_is_short(const Plan& plan);

}  // namespace coarea::detail
