// What can be told of a statistic from its form alone.
#pragma once

#include <utility>

#include "contracts/expression.hpp"

namespace coarea::detail {

/// Sets `trend`, `pieces` and `exceeds_lowest`, once the children and the bounds are set.
void outline(Expression& e);

/// A bound on a statistic where an event holds, or fails.
double lowest_given(const Expression& event, bool holds, const Expression& statistic);
/// The lowest and the highest value.
std::pair<double, double> bounds_of_product(const Expression& left, const Expression& right);
std::pair<double, double> bounds_of_ratio(const Expression& left, const Expression& right);

/// Whether the second is the first with its sign changed.
bool are_opposite(const Expression& first, const Expression& second);

/// The most pieces that are taken one by one. Each costs a boundary or a cash flow.
inline constexpr int most_pieces = 16;

/// Whether a comparison of this statistic is better made piece by piece.
inline bool has_few_cases(const Expression& statistic) {
  return statistic.pieces > 1 && statistic.pieces <= most_pieces && !statistic.is_monotone();
}

}  // namespace coarea::detail
