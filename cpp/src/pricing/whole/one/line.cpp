#include "pricing/whole/one/line.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace coarea::detail::whole {
namespace {

// At level 0. The errors are of fourth order in the spacing and third order in the substep.
constexpr double cells_in_deviation = 2;
constexpr double substeps_in_life = 6;
constexpr double least_substeps = 0.7;
constexpr double least_smooth_substeps = 0.55;
constexpr double bumps_in_cell = 12;
// In deviations: the scale on which values bend wherever a right may be used. Where nothing is paid
// between its dates, the two choices' values meet at a slight angle.
constexpr double exercise_scale = 0.5;
constexpr double idle_exercise_scale = 0.8;

}  // namespace

double fineness_at(double level) { return std::pow(1.4, level); }

double deviations_at(double level) { return std::min(4.5 + level / 2, Spread::furthest); }

Line::Line(const Automaton& automaton, const Reach& reach)
    : reach_(&reach),
      bends_(reach),
      starts_today_(automaton.steps[0].start == 0),
      first_deviation_(reach.deviation(reach.spot(), 0, automaton.steps[0].end)),
      first_levels_(levels_of(automaton.steps[0], *automaton.factors, 0)) {
  const double spot = reach.spot();
  bends_.add(spot, first_deviation_);
  spans_.reserve(automaton.steps.size());
  double exercise = unbounded;
  double columns = 1;
  for (const Step& step : automaton.steps) {
    const Levels levels = step.is_idle() ? Levels{} : levels_of(step, *automaton.factors, 0);
    for (const double cut : levels.cuts) {
      if (std::find(cuts_.begin(), cuts_.end(), cut) == cuts_.end()) cuts_.push_back(cut);
      bends_.add(cut, reach.deviation(cut, step.start, step.end));
    }
    for (const double cut : levels.watched)
      bends_.add(cut, reach.deviation(cut, step.end - levels.watch_gap, step.end));
    // A short step late in life leaves errors that the long time before it smooths away, the more
    // so if it ends with no jump. Those take few lengths of substep, each of which costs a
    // factorisation.
    const double share = (step.end - step.start) / step.end;
    const double substeps =
        substeps_in_life *
        (levels.cuts.empty() ? std::round(2 * share - 0.1) / 2 : std::sqrt(share));
    spans_.push_back({std::max(substeps, step.is_idle() ? least_smooth_substeps : least_substeps),
                      static_cast<double>(levels.watched_dates), columns});
    columns = static_cast<double>(step.states);
    if (step.exercise)
      exercise = std::min(exercise, step.is_idle() ? idle_exercise_scale : exercise_scale);
  }
  const double horizon = automaton.steps.back().end;
  double time = horizon;
  for (Spread& spread : spreads_) {
    spread = reach.spread(time);
    const double middle = spread.price(0);
    const double deviation = reach.deviation(middle, 0, time);
    bends_.add({std::min(spot, middle), std::max(spot, middle)}, deviation);
    if (exercise < unbounded)
      bends_.add({spread.price(-1.5), spread.price(1.5)}, exercise * deviation);
    time /= 4;
  }
}

Mesh Line::at(double level, std::vector<double> anchors) const {
  const double fineness = fineness_at(level);
  const double cells = cells_in_deviation * fineness;
  const double spot = reach_->spot();
  Mesh mesh;
  Interval range{spot, spot};
  if (starts_today_) {
    mesh.starts = around_spot(spot, first_deviation_ / (bumps_in_cell * cells), first_levels_);
    range = {mesh.starts[0], mesh.starts[2]};
  }
  for (const Spread& spread : spreads_) {
    range = {std::min(range.lower, spread.price(-deviations_at(level))),
             std::max(range.upper, spread.price(deviations_at(level)))};
  }
  for (const double anchor : anchors)
    range = {std::min(range.lower, anchor), std::max(range.upper, anchor)};
  anchors.insert(anchors.end(), mesh.starts.begin(), mesh.starts.end());
  anchors.insert(anchors.end(), cuts_.begin(), cuts_.end());
  mesh.prices = place_nodes(range, std::move(anchors), [&](double price) {
    return cells / (std::min(bends_.scale(reach_->z(price)), 1.0) * (price + reach_->offset()));
  });

  const auto nodes = static_cast<double>(3 * mesh.prices.size());
  double most_substeps = 0;
  mesh.paces.reserve(spans_.size());
  mesh.cost.seconds = 2e-6 * nodes;
  for (const Span& span : spans_) {
    const Pace& pace = mesh.paces.emplace_back(
        Pace{span.substeps * fineness, std::min(span.substeps, least_substeps) * fineness});
    const double substeps =
        std::max(pace.substeps, std::ceil(pace.between_watches) * span.watched_dates);
    mesh.cost.seconds += 20e-9 * nodes * (substeps + 1) * (1 + span.columns / 2);
    mesh.cost.bytes += 16 * nodes * span.columns;
    most_substeps = std::max(most_substeps, substeps);
  }
  mesh.cost.bytes += 6 * nodes * most_substeps;
  return mesh;
}

}  // namespace coarea::detail::whole
