// The ways in which a running total is capped, in the one form whose course is known.
#pragma once

#include "contracts/expression.hpp"

namespace coarea::detail::node {

/// A choice that is made where a total passes a level, at which its two sides meet, as their
/// maximum or minimum. Null for any other.
Pointer as_cap(const Expression& event, const Pointer& then, const Pointer& otherwise);

/// total + min(gain, cap - total) as min(total + gain, cap), which is plainly monotone and bounded,
/// and the like with other signs. Null for any other sum.
Pointer as_capped_total(double constant, const Terms& terms);

}  // namespace coarea::detail::node
