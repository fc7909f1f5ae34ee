#include "pricing/whole/refinement.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "pricing/whole/errors.hpp"
#include "pricing/whole/one/line.hpp"
#include "pricing/whole/spacing.hpp"

namespace coarea::detail::whole {
namespace {

// By the number of assets: the lowest level whose error estimate holds, and the default level.
constexpr std::array<double, most_assets> lowest_levels{1.5, 1, 0.5, 0.5, 0.25};
constexpr std::array<double, most_assets> default_levels{4, 2, 1.25, 1, 0.75};
// Likewise: how many times as long each level takes.
constexpr std::array<double, most_assets> cost_growths{2, 2.5, 3, 4.5, 6};
// Across several assets an exercise's error falls slowly.
constexpr double more_for_exercise = 0.5;
// By default a cheap sweep is refined until it takes this long, and a costly one is held to that.
constexpr double idle_seconds = 0.006;
constexpr double patient_seconds = 3;

double lowest_level_of(const Automaton& automaton, std::size_t asset) {
  double lowest = unbounded;
  for (const Step& step : automaton.steps) {
    const Levels levels = levels_of(step, *automaton.factors, asset);
    if (!levels.cuts.empty()) lowest = std::min(lowest, levels.cuts[0]);
  }
  return lowest;
}

void require_grid_suits(const Reach& reach, const std::vector<Step>& steps) {
  constexpr double least_first_deviation = 2e-5;
  constexpr double most_drift_in_deviations = 8;
  constexpr double highest_multiple = 1e7;
  const double horizon = steps.back().end;
  const Forward& forward = reach.diffusion().surface().forward;
  const double drift = std::abs(forward.log_gross(horizon) - forward.log_gross(0));
  if (reach.deviation(reach.spot(), 0, steps[0].end) < least_first_deviation ||
      drift > most_drift_in_deviations * reach.deviation(reach.spot(), 0, horizon))
    throw Obstacle("reads an asset with too little volatility for a grid");
  if (reach.spread(horizon).price(5) > highest_multiple * reach.spot())
    throw Obstacle("reads an asset with too much volatility for a grid");
}

Problem problem_of(const LocalMarket& market, Automaton automaton) {
  Problem problem{std::move(automaton), {}, {}, {}};
  const Automaton& own = problem.automaton;
  for (const double date : own.pay_dates)
    problem.discounts.push_back(std::exp(-market.rate.at(date)));
  if (own.steps.empty()) return problem;
  std::vector<double> correlation;
  for (std::size_t a = 0; a < own.assets.size(); ++a) {
    require_grid_suits(problem.reaches.emplace_back(market.assets[own.assets[a]],
                                                    own.steps.back().end, lowest_level_of(own, a)),
                       own.steps);
    for (const std::size_t other : own.assets)
      correlation.push_back(market.correlation[own.assets[a] * market.assets.size() + other]);
  }
  if (own.assets.size() == 1) problem.line = std::make_shared<Line>(own, problem.reaches[0]);
  problem.dependence = CommonFactors(correlation, own.assets.size());
  if (market.steps_per_year) problem.longest_step = 1.0 / *market.steps_per_year;
  return problem;
}

}  // namespace

Refinement::Refinement(const Setting& setting, Automaton automaton)
    : setting_(setting), problem_(problem_of(setting.market, std::move(automaton))) {
  if (problem_.reaches.empty()) return;
  const std::size_t index = problem_.reaches.size() - 1;
  lowest_ = lowest_levels.at(index);
  least_seconds_ = (sweeps_[lowest_] = sweep_of(lowest_))->cost().seconds;
  const auto level_for = [&, base = lowest_](double seconds) {
    return base +
           std::floor(2 * std::log(seconds / least_seconds_) / std::log(cost_growths[index])) / 2;
  };
  const bool kinked = index > 0 && has_exercise(problem_.automaton);
  standard_ =
      std::max(default_levels[index] + (kinked ? more_for_exercise : 0), level_for(idle_seconds));
  if (const double idle = level_for(idle_seconds / 2);
      index > 0 && idle > lowest_ && sweep_at(idle) != nullptr)
    lowest_ = idle;
  standard_ = std::max(std::min(standard_, level_for(patient_seconds)), lowest_);
}

std::unique_ptr<Sweep> Refinement::sweep_of(double level) const {
  auto sweep = problem_.reaches.size() == 1
                   ? sweep_of_one_asset(problem_, level)
                   : sweep_of_several_assets(problem_, level, setting_.threads);
  if (sweep->cost().bytes > most_bytes) throw Obstacle("needs too large a grid");
  return sweep;
}

const Sweep* Refinement::sweep_at(double level) {
  const auto [found, is_new] = sweeps_.try_emplace(level);
  try {
    if (is_new) found->second = sweep_of(level);
  } catch (const Obstacle&) {
    return nullptr;
  }
  return found->second.get();
}

const Figures& Refinement::figures_at(double level) {
  if (const auto known = figures_.find(level); known != figures_.end()) return known->second;
  std::unique_ptr<Sweep>& sweep = sweeps_[level];
  if (!sweep) sweep = sweep_of(level);
  return figures_[level] = figures_of(setting_, problem_, sweep.get(), level);
}

Refinement::Estimates Refinement::estimates_at(double level) {
  std::vector<const Figures*> levels(levels_compared(problem_));
  for (std::size_t k = levels.size(); k-- > 0;)
    levels[k] = &figures_at(level - static_cast<double>(k));
  Estimates estimates{*levels[0], errors_of(setting_, problem_, sweeps_[level]->hidden(), levels)};
  estimates.resolved = is_resolved(setting_, problem_, estimates.values, estimates.errors);
  return estimates;
}

Refinement::Estimates Refinement::at(double effort) {
  if (problem_.reaches.empty()) {
    const Figures sure = figures_of(setting_, problem_, nullptr, 0);
    return {sure, errors_of(setting_, problem_, {}, {&sure})};
  }
  double level = std::max(standard_ + effort * (effort < 0 ? thrift() : 1), lowest_);
  while (sweep_at(level) == nullptr) level = std::max(level - 0.5, lowest_);
  Estimates estimates = estimates_at(level);
  for (const double last = std::max(level, standard_) + 2;
       !estimates.resolved && level + 1 <= last;) {
    const Sweep* finer = sweep_at(++level);
    if (finer == nullptr || finer->cost().seconds > 4 * patient_seconds) break;
    estimates = estimates_at(level);
  }
  return estimates;
}

}  // namespace coarea::detail::whole
