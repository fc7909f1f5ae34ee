// Restates amounts as choices between sums of prices, which a shared fibre integrates exactly.
#pragma once

#include "contracts/expression.hpp"

namespace coarea::detail {

/// A maximum or minimum as a choice or a sum, if it is a broken line in one smooth, monotone
/// statistic. Otherwise null.
Expression::Pointer kinks_as_choice(const Expression& extreme);

/// A product with one factor that is made of choices between numbers, with the other factor taken
/// one level into it. Null for any other statistic.
Expression::Pointer multiplied_out(const Expression& product);

}  // namespace coarea::detail
