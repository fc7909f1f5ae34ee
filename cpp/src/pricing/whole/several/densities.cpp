#include "pricing/whole/several/densities.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail::whole {
namespace {

// These were tuned on random notes. The spline's error is of fourth order in its spacing, so each
// level has 0.4 of the last one's.
constexpr double spacing_growth = 1.26;
// Nodes to a bend's width at level 0, from two assets up: each multiplies the cost by its nodes.
constexpr std::array nodes_in_bend{2.2, 2.0, 1.6, 1.3};
// Lattice cells to a step's deviation at level 0. The first step is cheap and takes more.
constexpr double cells_in_step = 1.2;
// How many deviations the nodes reach at level 0, and how many more with each level.
constexpr double reach_in_deviations = 4.15;
constexpr double reach_by_level = 0.25;
// The widths of bends, in deviations of the time over which they are smoothed. Narrower ones crowd
// the nodes at the levels, and starve the rest.
constexpr double cut_width = 1.8;
constexpr double ramp_width = 2.7;
constexpr double exercise_width = 2.3;
constexpr double spread_width = 1.6;
constexpr double daily_barrier_width = 1.5;
// Later steps than these add their own bends only now and then.
constexpr std::size_t near_steps = 8;

}  // namespace

Densities::Densities(const Problem& problem, std::size_t asset, const std::vector<Step>& steps,
                     const std::vector<Levels>& levels, std::size_t step, double level)
    : reach_(&problem.reaches[asset]),
      start_(steps[step].start),
      end_(steps[step].end),
      nodes_(nodes_in_bend.at(problem.reaches.size() - 2) * std::pow(spacing_growth, level)),
      cells_((steps.size() == 1 ? 4
              : step == 0       ? 2
                                : 1) *
             cells_in_step * std::pow(spacing_growth, level)),
      deviations_(reach_in_deviations + reach_by_level * level),
      spread_(reach_->spread(end_)),
      value_(*reach_),
      mass_(*reach_) {
  // Gamma weighs a date's errors by the inverse of the variance so far, so early dates need more.
  const double middle = spread_.price(0);
  const double earliness =
      std::log(reach_->deviation(middle, 0, steps.back().end) / reach_->deviation(middle, 0, end_));
  nodes_ *= 1 + 0.2 * std::min(earliness, 1.5);
  deviations_ = std::min(deviations_ + 0.4 * earliness, Spread::furthest - 1.5);
  // Between assets that move together, a worst performance's kinks are smoothed less.
  nodes_ *= std::max(std::pow(0.5 / problem.dependence.spread(asset), 0.25), 1.0);
  for (const double cut : levels[step].watched)
    mass_.add(cut, reach_->deviation(cut, end_ - levels[step].watch_gap, end_));
  add_bends(steps, levels, step);
}

void Densities::add_bends(const std::vector<Step>& steps, const std::vector<Levels>& levels,
                          std::size_t step) {
  const double middle = spread_.price(0);
  const auto until = [&](double price, double end) { return reach_->deviation(price, end_, end); };
  for (std::size_t k = step; k < steps.size(); ++k) {
    if (k > step + near_steps && k % near_steps != 0 && k + 1 < steps.size()) continue;
    // Nothing says where an exercise's kink will be.
    if (steps[k].exercise && k + 1 < steps.size()) {
      value_.add({spread_.price(-2), spread_.price(2)},
                 exercise_width * until(middle, steps[std::max(k, step + 1)].end));
    }
    if (k == step) continue;
    for (const double cut : levels[k].cuts) value_.add(cut, cut_width * until(cut, steps[k].end));
    for (const Interval& ramp : levels[k].ramps)
      value_.add(ramp,
                 ramp_width * until(std::clamp(middle, ramp.lower, ramp.upper), steps[k].end));
  }
  const double so_far = reach_->deviation(middle, 0, end_);
  value_.add({spread_.price(-1), spread_.price(1)}, spread_width * so_far);
  if (step + 1 == steps.size()) return;
  // The bend within a day's move of a daily barrier matters only while few paths have spread.
  for (const double cut : levels[step + 1].watched) {
    const double move = until(cut, end_ + levels[step + 1].watch_gap);
    value_.add(cut, std::max(daily_barrier_width * move, 0.6 * so_far));
  }
}

// The spacing grows as the tenth root of the density falls: more slowly than the price alone would
// ask, since gamma weighs the tails more. The floor keeps neighbouring cells alike.
double Densities::importance(double price) const {
  constexpr double floor = 0.35;
  const double deviations = spread_.deviations(price);
  return std::max(std::exp(-deviations * deviations / 20), floor);
}

std::vector<double> Densities::spline_nodes(const Interval& domain) const {
  const double offset = reach_->offset();
  Interval range{std::max(domain.lower, spread_.price(-deviations_)),
                 std::min(domain.upper, spread_.price(deviations_))};
  // A domain that is hardly within reach still needs a few nodes, along its near edge.
  const double least = std::exp(reach_->deviation(spread_.price(0), 0, end_));
  range.lower =
      std::max(domain.lower, std::min(range.lower, (range.upper + offset) / least - offset));
  range.upper =
      std::min(domain.upper, std::max(range.upper, (range.lower + offset) * least - offset));
  return place_nodes(range, {}, [&](double price) {
    return nodes_ * importance(price) /
           (std::min(value_.scale(reach_->z(price)), 1.5) * (price + offset));
  });
}

Interval Densities::lattice_range(const Interval& starts) const {
  const double deviations = deviations_ + 1.5;
  const double margin = 1 + 2 * reach_->deviation(starts.upper, start_, end_);
  return {std::min(reach_->spread(starts.lower, start_, end_).price(-deviations),
                   starts.lower / margin),
          std::max(reach_->spread(starts.upper, start_, end_).price(deviations),
                   starts.upper * margin)};
}

double Densities::of_lattice(double price) const {
  const double z = reach_->z(price);
  const double in_z = std::max({cells_ / reach_->deviation(price, start_, end_),
                                cells_ / mass_.scale(z), 1.5 * nodes_ / value_.scale(z)});
  return importance(price) * in_z / (price + reach_->offset());
}

}  // namespace coarea::detail::whole
