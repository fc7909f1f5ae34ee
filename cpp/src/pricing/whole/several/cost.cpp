#include <algorithm>
#include <cmath>

#include "pricing/whole/several/layout.hpp"
#include "pricing/whole/spacing.hpp"

namespace coarea::detail::whole {
namespace {

// Seconds for both passes, fitted to notes on two to five assets.
constexpr double per_multiply_add = 0.2e-9;
constexpr double per_mass_and_substep = 4e-9;
constexpr double per_mass_and_mean = 3e-9;
constexpr double per_lattice_node = 0.5e-6;

double widened(std::size_t count) { return 8 * std::ceil(static_cast<double>(count) / 8); }

double entries_on(const Grid& grid) {
  double entries = widened(grid.back()->size());
  for (std::size_t a = 0; a + 1 < grid.size(); ++a) entries *= static_cast<double>(grid[a]->size());
  return entries;
}

double multiply_adds(Grid from, const Grid& to) {
  double count = 0;
  for (std::size_t a = 0; a < from.size(); ++a) {
    const auto inner = static_cast<double>(from[a]->size());
    from[a] = to[a];
    count += inner * entries_on(from);
  }
  return count;
}

}  // namespace

Sweep::Cost cost_of(const Problem& problem, const Layout& layout) {
  Sweep::Cost cost;
  double largest = 0;
  for (std::size_t k = 0; k < layout.steps.size(); ++k) {
    const StepPlan& plan = layout.steps[k];
    const std::vector<Grid>& before = layout.grids_before(k);
    const auto means = static_cast<double>(layout.rule(k).size());
    double products = 0;
    double entries = 0;
    for (const Continuation& c : plan.continuations)
      products += means * multiply_adds(plan.grids[c.to], before[c.takers[0].first]);
    for (std::size_t s = 0; s < before.size(); ++s)
      products += 2 * means * entries_on(before[s]) * static_cast<double>(plan.payments[s].size());
    for (const Grid& grid : plan.grids) {
      products += multiply_adds(grid, grid) + (plan.step.exercise ? 200 * entries_on(grid) : 0);
      entries += entries_on(grid);
      largest = std::max(largest, entries_on(grid));
    }
    cost.seconds += per_multiply_add * products;
    cost.bytes += (plan.step.exercise ? 16 : 8) * entries;
    for (const LawPlan& law : plan.laws) {
      const auto nodes = static_cast<double>(3 * law.prices.size());
      const double width = widened(law.starts->size());
      double substeps = plan.pace.substeps;
      for (const TablePlan& table : law.tables) {
        if (table.watches != 0) {
          const auto dates =
              levels_of(plan.step, *problem.automaton.factors, law.asset).watched_dates;
          substeps += std::max(plan.pace.substeps,
                               std::ceil(plan.pace.between_watches) * static_cast<double>(dates));
        }
        cost.seconds += per_mass_and_mean * nodes * width * means;
        cost.bytes += 24 * means * static_cast<double>(table.rows) * width + 8 * nodes * width;
      }
      cost.seconds += nodes * (per_lattice_node + per_mass_and_substep * width * substeps);
      cost.bytes += nodes * (8 * width + 400);
    }
  }
  // The shares' sums, and the threads' stages.
  cost.bytes += 8 * 20 * largest;
  return cost;
}

}  // namespace coarea::detail::whole
