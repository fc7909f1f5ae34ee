#include "pricing/whole/several/layout.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "pricing/whole/several/branches.hpp"
#include "pricing/whole/several/densities.hpp"
#include "pricing/whole/several/split.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

constexpr std::size_t most_steps = 1100;
constexpr double bumps_in_first_cell = 12;
// Substeps at level 0: in a step as long as all the time so far, and in any step.
constexpr double substeps_in_whole_life = 4.5;
constexpr double least_substeps_in_step = 1;
constexpr double substep_growth = 1.48;
// One between watches moves a barrier by 2% of its discrete shift, and two by 0.01%. So from level
// 1 on there are two or more, and more than a level before.
constexpr double substeps_between_watches = 0.75;
constexpr double growth_between_watches = 1.68;

Pace pace_of(const Step& step, double level) {
  const double share = std::sqrt((step.end - step.start) / step.end);
  return {std::max(substeps_in_whole_life * share, least_substeps_in_step) *
              std::pow(substep_growth, level),
          substeps_between_watches * std::pow(growth_between_watches, level)};
}

std::vector<LawPlan> laws_of(const Problem& problem, const Axis& axis,
                             const std::vector<Step>& steps, double level) {
  const std::size_t asset = axis.asset;
  const Reach& reach = problem.reaches[asset];
  std::vector<Levels> levels;
  levels.reserve(steps.size());
  for (const Step& step : steps)
    levels.push_back(levels_of(step, *problem.automaton.factors, asset));
  std::vector<LawPlan> laws;
  for (std::size_t k = 0; k < steps.size(); ++k) {
    check_interrupt();
    const Densities densities(problem, asset, steps, levels, k, level, axis.share);
    const double cell = reach.deviation(reach.spot(), 0, steps[0].end) / densities.cells();
    LawPlan law{asset,
                k == 0 ? around_spot(reach.spot(), cell / bumps_in_first_cell, levels[0])
                       : laws.back().ends.nodes(),
                densities.basis(),
                Watching(steps[k], *problem.automaton.factors, asset, reach, level)};
    law.prices = densities.lattice(law.starts, law.ends, law.watching.dates > 0);
    laws.push_back(std::move(law));
  }
  return laws;
}

}  // namespace

Layout::Layout(const Problem& problem, double level, const std::vector<Axis>& axes, int threads) {
  const std::size_t assets = problem.reaches.size();
  if (problem.automaton.steps.size() > most_steps) throw Obstacle("has too many dates");
  std::vector<Step> split = split_steps(problem, level);
  rules = {problem.dependence.rule(level, true), problem.dependence.rule(level, false)};
  std::vector<std::vector<LawPlan>> laws(assets);
  parallel_for(assets, threads, [&](std::size_t a, std::size_t) {
    laws[a] = laws_of(problem, axes[a], split, level);
  });
  for (std::size_t k = 0; k < split.size(); ++k) {
    StepPlan& plan = steps.emplace_back(StepPlan{std::move(split[k])});
    plan.pace = pace_of(plan.step, level);
    plan.starts.rank = plan.ends.rank = assets;
    for (std::size_t a = 0; a < assets; ++a) {
      const LawPlan& law = plan.laws.emplace_back(std::move(laws[a][k]));
      plan.starts.of[a] = k == 0 ? law.starts.size() : steps[k - 1].ends.of[a];
      plan.ends.of[a] = law.ends.size();
    }
  }
  parallel_for(steps.size(), threads, [&](std::size_t k, std::size_t) {
    add_branches(steps[k], *problem.automaton.factors);
  });
}

}  // namespace coarea::detail::whole
