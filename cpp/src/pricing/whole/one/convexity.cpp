#include "pricing/whole/one/convexity.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace coarea::detail::whole {
namespace {

bool is_convex_line(const Sum& sum, const Factors& factors, double sign) {
  constexpr double rounding = 1e-11;
  struct Corner {
    double jump = 0;
    double size = 0;
    double bend = 0;
  };
  std::map<double, Corner> corners;
  for (const Summand& part : sum) {
    const Factor& factor = factors[part.factor];
    if (factor.watches != 0 || factor.power[0] > 1) return false;
    for (const double side : {1.0, -1.0}) {
      const double level = side > 0 ? factor.between[0].lower : factor.between[0].upper;
      if (level == 0 || level == unbounded) continue;
      const double height = part.weight * (factor.power[0] == 1 ? level : 1);
      Corner& corner = corners[level];
      corner.jump += side * height;
      corner.size += std::abs(height);
      if (factor.power[0] == 1) corner.bend += sign * side * height;
    }
  }
  return std::all_of(corners.begin(), corners.end(), [](const auto& entry) {
    const Corner& corner = entry.second;
    return std::max(std::abs(corner.jump), -corner.bend) <= rounding * corner.size;
  });
}

}  // namespace

bool is_convex(const Problem& problem, double sign) {
  const Diffusion& diffusion = problem.reaches[0].diffusion();
  if (diffusion.decrement() != 0 || !diffusion.surface().forward.drops().empty() ||
      (diffusion.drag() != 0 && diffusion.surface().has_smile()))
    return false;
  const Factors& factors = *problem.automaton.factors;
  for (const Step& step : problem.automaton.steps) {
    if (step.states > 1 || (step.exercise && step.exercise->raises != (sign > 0))) return false;
    Sum paid;
    for (const Term& term : step.terms) {
      if (term.pays) paid.push_back({term.factor, 0, term.weight * problem.discounts[term.to]});
      if (!term.pays && (term.factor != 0 || term.weight < 0)) return false;
    }
    if (!is_convex_line(paid, factors, sign)) return false;
    const std::optional<Exercise>& right = step.exercise;
    if (right && step.states > 0 && !is_convex_line(right->amounts[0], factors, sign)) return false;
  }
  return true;
}

}  // namespace coarea::detail::whole
