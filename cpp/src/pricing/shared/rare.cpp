#include "pricing/shared/rare.hpp"

#include <algorithm>
#include <map>

#include "base/linear_algebra.hpp"
#include "pricing/shared/switches.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {
namespace {

// In deviations. A default run meets something `rare` some fifty times, and what is `negligible`
// is below the rounding of an estimate.
constexpr double near = 2.5;
constexpr double rare = 3.3;
constexpr double negligible = 6.5;
constexpr double furthest_tilt = 9;
constexpr double underflow = 40;

// Each asset's nearest event is tilted towards, if that is a rare switch. Together the tilts move
// about a fifth of the paths.
std::vector<Tilt> tilts_of(const std::vector<Distance>& nearest) {
  std::vector<Distance> targets;
  for (const Distance& event : nearest) {
    if (!event.aim || event.deviations < rare || event.deviations > furthest_tilt) continue;
    const auto same = [&](const Distance& other) {
      return dot(event.aim->direction, other.aim->dual) > 0.95;
    };
    if (std::none_of(targets.begin(), targets.end(), same)) targets.push_back(event);
  }
  const double start = 0.8 + 0.5 * std::log(static_cast<double>(targets.size()));
  std::vector<Tilt> tilts;
  tilts.reserve(targets.size());
  for (const Distance& target : targets)
    tilts.push_back({*target.aim, start, target.deviations - start - Tilt::width});
  return tilts;
}

// A level counts where it comes nearest, since any barrier is far from its first dates.
bool reads_tails(const SharedPlan& plan, const std::vector<Plane>& planes,
                 const Distance& nearest) {
  std::map<double, double> by_level;
  for (const auto& [limit, node, level] : plan.graph.node_crossings) {
    double& least = by_level.try_emplace(level, HUGE_VAL).first->second;
    least = std::min(least, planes[limit].deviations());
  }
  double furthest =
      std::isfinite(nearest.deviations) || plan.graph.longest_kinked > 0 ? nearest.deviations : 0;
  for (const auto& [level, deviations] : by_level) furthest = std::max(furthest, deviations);
  for (const auto& sum : plan.graph.sum_crossings)
    furthest = std::max(furthest, planes[sum.limit].deviations());
  return furthest > near;
}

// Models with mixing variables have one asset, so a price's node is its date.
void find_near_dates(const Graph& graph, const std::vector<Plane>& planes, Focus& focus) {
  focus.near_date = graph.price_nodes - 1;
  const auto note = [&](std::size_t date, double deviations) {
    if (date == 0) focus.first_date_near |= deviations < rare;
    if (date > 0 && deviations < near) focus.near_date = std::min(focus.near_date, date);
  };
  for (const auto& [limit, node, level] : graph.node_crossings)
    note(node, planes[limit].deviations());
  for (const auto& flow : graph.flows) {
    for (const auto& step : flow.kinked) {
      if (step.kind == Graph::Operation::Kind::node) note(step.node, 0);
    }
  }
}

// A volatility of 0 and a singular correlation are priced as their close neighbours.
void warn_of_limiting_markets(SharedPlan& plan, const std::vector<Plane>& planes,
                              double bound_tie) {
  const auto any_near = [&](auto is_such) {
    return std::any_of(planes.begin(), planes.end(), [&](const Plane& plane) {
      return !plane.nodes.empty() && plane.deviations() < negligible && is_such(plane);
    });
  };
  auto& warnings = plan.dynamics.warnings;
  if (any_near([](const Plane& plane) { return plane.sd < 2e-7; })) {
    warnings.emplace_back(
        "a price with no volatility lies on a condition's boundary, where the value has no "
        "derivative. The condition counts as half met. Move the level, or set a volatility");
  }
  const bool has_fibre = plan.method != Method::lr && plan.method != Method::bump;
  if (!has_fibre || plan.graph.assets == 1 || !plan.outputs.wants_derivatives()) return;
  if (any_near([](const Plane& plane) { return plane.slope < 1e-3 * plane.sd; })) {
    warnings.emplace_back(short_fibre);
  } else if (bound_tie < negligible && plan.outputs.requests(Greek::gamma)) {
    warnings.emplace_back(
        "gamma is infinite, because assets that move as one tie for a condition. Only the sum of "
        "their gammas has a meaning");
  }
}

}  // namespace

void look_for_rare_events(SharedPlan& plan) {
  Dynamics& dynamics = plan.dynamics;
  const Graph& graph = plan.graph;
  const bool integrates = plan.method == Method::automatic;
  const bool normal = !dynamics.mixed() && !dynamics.transition;
  plan.blind.assign(graph.assets, false);
  const Spread nodes = spread_of(dynamics, graph);
  const auto planes = planes_of(plan, nodes);
  const Nearest nearest = nearest_events(plan, nodes, planes);
  warn_of_limiting_markets(plan, planes, nearest.bound_tie);
  for (std::size_t asset = 0; asset < graph.assets; ++asset) {
    plan.blind[asset] = !normal      ? graph.limits > 2 || graph.longest_kinked > 0
                        : integrates ? nearest.switch_only[asset] < negligible
                                     : nearest.event[asset].deviations < underflow;
  }
  if (!integrates) return;
  plan.tilts = tilts_of(nearest.event);
  if (!dynamics.mixed()) return;
  Focus focus;
  focus.tails = dynamics.activity < 0.2 || reads_tails(plan, planes, nearest.event[0]);
  find_near_dates(graph, planes, focus);
  set_focus(dynamics, plan.timeline, focus);
}

}  // namespace coarea::detail
