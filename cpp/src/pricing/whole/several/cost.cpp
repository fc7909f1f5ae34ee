#include <algorithm>
#include <cmath>

#include "pricing/whole/several/layout.hpp"

namespace coarea::detail::whole {
namespace {

// Seconds for both passes, fitted to notes on two to five assets.
constexpr double per_multiply_add = 0.15e-9;
constexpr double per_mass_and_substep = 4e-9;
constexpr double per_mass_and_mean = 4e-9;
constexpr double per_law = 40e-6;
constexpr double per_choice = 16e-9;

double widened(std::size_t count) { return 8 * std::ceil(static_cast<double>(count) / 8); }

double entries_in(const Extents& extents) {
  const std::size_t last = extents.rank - 1;
  return static_cast<double>(extents.outer(last)) * widened(extents.of[last]);
}

double multiply_adds(Extents from, const Extents& to) {
  double count = 0;
  for (std::size_t a = 0; a < from.rank; ++a) {
    const auto inner = static_cast<double>(from.of[a]);
    from.of[a] = to.of[a];
    count += inner * entries_in(from);
  }
  return count;
}

}  // namespace

Sweep::Cost cost_of(const Layout& layout) {
  Sweep::Cost cost;
  double largest = 0;
  for (std::size_t k = 0; k < layout.steps.size(); ++k) {
    const StepPlan& plan = layout.steps[k];
    const auto means = static_cast<double>(layout.rule(k).size());
    const double entries = entries_in(plan.ends);
    largest = std::max(largest, entries);
    double products = 0;
    for (const Branch& branch : plan.branches) {
      products += means * multiply_adds(plan.ends, plan.starts);
      products += entries * static_cast<double>(branch.payments.size());
      for (const Continuation& c : branch.continuations)
        products += c.is_mask ? 2 * entries : multiply_adds(plan.ends, plan.ends) / 2;
      cost.bytes += 8 * entries;
    }
    cost.seconds += per_multiply_add * products;
    Extents nodes = plan.ends;
    for (std::size_t a = 0; a < plan.laws.size(); ++a) {
      const LawPlan& law = plan.laws[a];
      nodes.of[a] = law.ends.nodes().size();
      const auto lattice = static_cast<double>(3 * law.prices.size());
      const double width = widened(law.starts.size());
      double substeps = plan.pace.substeps;
      for (const std::vector<Watch>& watches : law.watching.tables) {
        if (!watches.empty()) {
          substeps += std::max(plan.pace.substeps, std::ceil(plan.pace.between_watches) *
                                                       static_cast<double>(watches.size()));
        }
        cost.seconds += per_mass_and_mean * lattice * width * (means + 1);
        cost.bytes +=
            16 * means * static_cast<double>(plan.ends.of[a]) * widened(plan.starts.of[a]);
      }
      cost.seconds += per_law + per_mass_and_substep * lattice * width * substeps;
      const auto passages = static_cast<double>(law.watching.tables.size() + 1);
      if (k < most_steps_kept) cost.bytes += lattice * (8 * width * passages + 400);
    }
    if (!plan.step.exercise) continue;
    const double choices = entries_in(nodes) * static_cast<double>(plan.step.states);
    cost.seconds += per_choice * choices;
    cost.bytes += 4 * choices;
    largest = std::max(largest, entries_in(nodes) / 2);
  }
  // The shares' sums, and the threads' stages.
  cost.bytes += 8 * 24 * largest;
  return cost;
}

}  // namespace coarea::detail::whole
