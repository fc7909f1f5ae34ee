#include "pricing/whole/several/choices.hpp"

#include <algorithm>
#include <cmath>

#include "models/diffusion/moves.hpp"
#include "pricing/whole/exercise.hpp"

namespace coarea::detail::whole {
namespace {

using Indices = std::array<std::size_t, most_assets>;

// These nodes are too far apart for the gain to be straight between them, so less rounding than on
// one asset gives the least error.
constexpr double rounded_share = 0.45;

}  // namespace

/// Calls visit(entry, indices, prices).
template <class Visit>
void Choices::for_each_node(Visit visit) const {
  const std::size_t last = nodes_.rank - 1;
  const std::size_t width = padded(nodes_.of[last]);
  Indices indices{};
  std::array<double, most_assets> prices{};
  for (std::size_t prefix = 0, prefixes = nodes_.outer(last); prefix < prefixes; ++prefix) {
    for (std::size_t a = last, rest = prefix; a-- > 0; rest /= nodes_.of[a]) {
      indices[a] = rest % nodes_.of[a];
      prices[plan_.laws[a].asset] = plan_.laws[a].ends.nodes()[indices[a]];
    }
    for (indices[last] = 0; indices[last] < nodes_.of[last]; ++indices[last]) {
      prices[plan_.laws[last].asset] = plan_.laws[last].ends.nodes()[indices[last]];
      visit(prefix * width + indices[last], indices, prices.data());
    }
  }
}

Array Choices::amounts() const {
  Array amounts(nodes_.size());
  const Sum& amount = right_.amounts[state_];
  for_each_node([&](std::size_t entry, const Indices&, const double* prices) {
    for (const Summand& part : amount)
      amounts[entry] += part.weight * (part.factor == 0 ? 1 : factors_.value(part.factor, prices));
  });
  return amounts;
}

Choices::Choices(const Problem& problem, const StepPlan& plan, const Exercise& right,
                 std::size_t state, Array& values, TensorProducts& products)
    : factors_(*problem.automaton.factors),
      plan_(plan),
      right_(right),
      state_(state),
      nodes_(plan.ends) {
  Indices strides{};
  for (std::size_t a = nodes_.rank; a-- > 0;) {
    const Basis& basis = plan.laws[a].ends;
    nodes_.of[a] = basis.nodes().size();
    to_nodes_[a] = kept_.emplace_back(basis.at_nodes()).data();
    to_coefficients_[a] = basis.fit().data();
    strides[a] = nodes_.inner(a);
  }
  Array held(nodes_.size());
  products.add_product(plan.ends, values.data(), to_nodes_, nodes_, held.data());
  Array gain = amounts();
  for (std::size_t e = 0; e < gain.size(); ++e)
    gain[e] = problem.discounts[right.pay_date] * gain[e] - held[e];
  holds_.resize(held.size());
  for_each_node([&](std::size_t entry, const Indices& indices, const double*) {
    double steepest = 0;
    for (std::size_t a = 0; a < nodes_.rank; ++a) {
      const std::size_t below = indices[a] > 0 ? entry - strides[a] : entry;
      const std::size_t above = indices[a] + 1 < nodes_.of[a] ? entry + strides[a] : entry;
      steepest = std::max(steepest, std::abs(gain[above] - gain[below]) / 2);
    }
    const Choice choice = choose(held[entry], gain[entry], rounded_share * steepest, right.raises);
    held[entry] = choice.value;
    holds_[entry] = static_cast<float>(choice.holds);
  });
  std::fill(values.begin(), values.end(), 0.0);
  products.add_product(nodes_, held.data(), to_coefficients_, plan.ends, values.data());
}

void Choices::pull_back(Array& by_value, std::vector<double>& flows,
                        TensorProducts& products) const {
  Array masses(nodes_.size());
  products.pull_back_product(nodes_, to_coefficients_, plan_.ends, by_value.data(), masses.data());
  const Array amount = amounts();
  double chance = 0;
  double expected = 0;
  for (std::size_t e = 0; e < masses.size(); ++e) {
    const double used = masses[e] * (1.0 - holds_[e]);
    chance += used;
    expected += used * amount[e];
    masses[e] -= used;
  }
  right_.pay(expected, chance, flows);
  std::fill(by_value.begin(), by_value.end(), 0.0);
  products.pull_back_product(plan_.ends, to_nodes_, nodes_, masses.data(), by_value.data());
}

}  // namespace coarea::detail::whole
