#include "contracts/outline.hpp"

#include <algorithm>

namespace coarea::detail {
namespace {

using Kind = Expression::Kind;

// That of a statistic times a factor between these bounds.
unsigned trend_times(const Expression& e, double lowest, double highest) {
  unsigned opposite = e.trend & Expression::jumps;
  if ((e.trend & Expression::rises) != 0) opposite |= Expression::falls;
  if ((e.trend & Expression::falls) != 0) opposite |= Expression::rises;
  return (highest > 0 ? e.trend : 0U) | (lowest < 0 ? opposite : 0U);
}

unsigned trend_of(const Expression& e) {
  if (e.kind == Kind::price) return Expression::rises;
  if (e.kind == Kind::survival) return Expression::rises | Expression::falls;
  if (e.kind == Kind::times || e.kind == Kind::ratio) {
    const Expression& left = *e.terms[0].child;
    const Expression& right = *e.terms[1].child;
    return trend_times(left, right.lowest, right.highest) |
           (e.kind == Kind::times ? trend_times(right, left.lowest, left.highest)
                                  : trend_times(right, -left.highest, -left.lowest));
  }
  unsigned trend = e.kind == Kind::choice ? Expression::jumps : 0;
  for (const auto& [weight, child] : e.terms) trend |= trend_times(*child, weight, weight);
  return trend;
}

int pieces_of(const Expression& e) {
  constexpr int countless = 255;
  if (e.kind == Kind::power || e.kind == Kind::logarithm) return 1;
  if (e.kind == Kind::ratio) return e.terms[0].child->pieces;
  if (e.kind == Kind::choice)
    return std::min(e.terms[1].child->pieces + e.terms[2].child->pieces, countless);
  const bool selects = e.kind == Kind::maximum || e.kind == Kind::minimum;
  int pieces = selects ? 0 : 1;
  for (const auto& [weight, child] : e.terms)
    pieces = std::min(selects ? pieces + child->pieces : pieces * child->pieces, countless);
  return pieces;
}

bool exceeds_lowest(const Expression& e) {
  const auto stays_above = [&](const Expression::Term& term) {
    return term.child->lowest > e.lowest ||
           (term.child->lowest == e.lowest && term.child->exceeds_lowest);
  };
  const auto first = e.terms.begin();
  const auto last = e.terms.end();
  if (e.kind == Kind::price || e.kind == Kind::product) return true;
  if (e.kind == Kind::maximum) return std::any_of(first, last, stays_above);
  if (e.kind == Kind::minimum) return std::all_of(first, last, stays_above);
  if (e.kind == Kind::choice) return std::all_of(first + 1, last, stays_above);
  if (e.kind == Kind::times || e.kind == Kind::ratio)
    return e.lowest == 0 && first[0].child->is_positive() && first[1].child->is_positive();
  return std::any_of(first, last,
                     [](const auto& t) { return t.weight > 0 && t.child->exceeds_lowest; });
}

}  // namespace

void outline(Expression& e) {
  e.trend = static_cast<std::uint8_t>(trend_of(e));
  e.pieces = static_cast<std::uint8_t>(pieces_of(e));
  e.exceeds_lowest = exceeds_lowest(e);
}

bool are_opposite(const Expression& first, const Expression& second) {
  if (second.kind != Kind::sum) return false;
  const auto& terms = second.terms;
  if (terms.size() == 1 && terms[0].child.get() == &first)
    return terms[0].weight == -1 && second.constant == 0;
  return first.kind == Kind::sum && first.constant == -second.constant &&
         std::equal(terms.begin(), terms.end(), first.terms.begin(), first.terms.end(),
                    [](const auto& a, const auto& b) {
                      return a.child == b.child && a.weight == -b.weight;
                    });
}

double lowest_given(const Expression& event, bool holds, const Expression& statistic) {
  if (event.kind == Kind::negation) return lowest_given(*event.terms[0].child, !holds, statistic);
  const bool is_floor =
      holds && event.kind == Kind::above && event.terms[0].child.get() == &statistic;
  return is_floor ? std::max(statistic.lowest, event.constant) : statistic.lowest;
}

std::pair<double, double> bounds_of_product(const Expression& left, const Expression& right) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  const auto [lowest, highest] =
      std::minmax({times(left.lowest, right.lowest), times(left.lowest, right.highest),
                   times(left.highest, right.lowest), times(left.highest, right.highest)});
  return {&left == &right ? std::max(lowest, 0.0) : lowest, highest};
}

std::pair<double, double> bounds_of_ratio(const Expression& left, const Expression& right) {
  return {left.lowest >= 0 && right.lowest >= 0 ? 0 : -unbounded, unbounded};
}

}  // namespace coarea::detail
