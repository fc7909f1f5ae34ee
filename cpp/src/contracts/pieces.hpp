// A broken line is a choice or a maximum alike. A shared fibre integrates choices exactly, whereas
// own fibres would take each for a boundary.
#pragma once

#include "contracts/expression.hpp"

namespace coarea::detail {

/// A maximum or minimum as a choice or a sum, if it is a broken line in one smooth, monotone
/// statistic. Otherwise null.
Expression::Pointer kinks_as_choice(const Expression& extreme);

/// A product with one factor that is made of choices between numbers, with the other factor taken
/// one level into it. Null for any other statistic.
Expression::Pointer multiplied_out(const Expression& product);

/// Rewrites as a maximum or minimum each choice between two lines that meet at its threshold.
Contract with_choices_as_kinks(Contract contract);

}  // namespace coarea::detail
