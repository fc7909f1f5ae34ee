#include "contracts/totals.hpp"

#include <algorithm>

namespace coarea::detail::node {
namespace {

// Whether weight × room + total is a number, which is then `left`.
bool cancels(double weight, const Pointer& room, const Terms& total, double& left) {
  const auto is_cancelled = [&](const Terms& own) {
    return std::is_permutation(
        own.begin(), own.end(), total.begin(), total.end(),
        [](const auto& a, const auto& b) { return a.child == b.child && a.weight == b.weight; });
  };
  left = 0;
  if (is_cancelled({{-weight, room}})) return true;
  if (room->kind != Expression::Kind::sum || room->terms.size() != total.size()) return false;
  Terms opposite = room->terms;
  for (auto& term : opposite) term.weight *= -weight;
  left = weight * room->constant;
  return is_cancelled(opposite);
}

}  // namespace

Pointer as_cap(const Expression& event, const Pointer& then, const Pointer& otherwise) {
  using Kind = Expression::Kind;
  if (event.kind == Kind::negation) return as_cap(*event.terms[0].child, otherwise, then);
  if (event.kind != Kind::above) return nullptr;
  const Pointer& total = event.terms[0].child;
  if (total->pieces == 1 || !total->is_monotone()) return nullptr;
  if (!then->is_monotone() && !otherwise->is_monotone()) return nullptr;
  const Pointer gap = sum(0, {{1, then}, {-1, otherwise}});
  const bool is_sum = total->kind == Kind::sum;
  const Terms terms = is_sum ? total->terms : Terms{{1, total}};
  const double level = event.constant - (is_sum ? total->constant : 0);
  for (const double sign : {-1.0, 1.0}) {
    double left = 0;
    if (cancels(-sign, gap, terms, left) && left == level)
      return extreme(sign > 0 ? Kind::maximum : Kind::minimum, {{1, then}, {1, otherwise}});
  }
  return nullptr;
}

Pointer as_capped_total(double constant, const Terms& terms) {
  using Kind = Expression::Kind;
  constexpr std::size_t most_terms = 3;
  const auto is_price = [](const auto& term) { return term.child->kind == Kind::price; };
  if (terms.size() < 2 || terms.size() > most_terms ||
      std::any_of(terms.begin(), terms.end(), is_price))
    return nullptr;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const double weight = terms[i].weight;
    const Expression& step = *terms[i].child;
    if ((step.kind != Kind::minimum && step.kind != Kind::maximum) || step.terms.size() != 2)
      continue;
    Terms total = terms;
    total.erase(total.begin() + static_cast<std::ptrdiff_t>(i));
    for (const std::size_t side : {0U, 1U}) {
      double left = 0;
      if (!cancels(weight, step.terms[side].child, total, left)) continue;
      total.push_back({weight, step.terms[1 - side].child});
      const bool lowest = (step.kind == Kind::minimum) == (weight > 0);
      return extreme(lowest ? Kind::minimum : Kind::maximum,
                     {{1, sum(constant, std::move(total))}, {1, number(constant + left)}});
    }
  }
  return nullptr;
}

}  // namespace coarea::detail::node
