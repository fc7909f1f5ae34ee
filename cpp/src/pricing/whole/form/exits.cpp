#include "pricing/whole/form/exits.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "market/limits.hpp"
#include "pricing/whole/form/factors.hpp"

namespace coarea::detail::whole {
namespace {

// Lobatto's rule of five points on [0, 1]. It is exact for the product of a quartic and another's
// derivative.
constexpr std::size_t lobatto_points = 5;
constexpr std::array<double, lobatto_points> lobatto_nodes{0, 0.17267316464601146, 0.5,
                                                           0.82732683535398854, 1};
constexpr std::array<double, lobatto_points> lobatto_weights{9.0 / 180, 49.0 / 180, 64.0 / 180,
                                                             49.0 / 180, 9.0 / 180};

// At node i, of the quartic that is 1 at node j and 0 at the others.
double lagrange_slope(std::size_t i, std::size_t j) {
  double slope = i == j ? 0 : 1 / (lobatto_nodes[j] - lobatto_nodes[i]);
  for (std::size_t k = 0; k < lobatto_points; ++k) {
    if (k == i || k == j) continue;
    const double gap = lobatto_nodes[j] - lobatto_nodes[k];
    slope = i == j ? slope + 1 / gap : slope * (lobatto_nodes[i] - lobatto_nodes[k]) / gap;
  }
  return slope;
}

std::vector<double> panel_edges(const Expression::Corridor& watch, double lag,
                                const LocalMarket& market, bool stretches) {
  // So far from the barrier, hardly a path touches it within the first panel.
  constexpr double clear_deviations = 5;
  // A later watch starts with paths at every distance, and its first panel is this share of it.
  constexpr double least_later_share = 2e-3;
  constexpr double shortest_panel = 1e-7;
  const LocalAsset& asset = market.assets[watch.asset];
  const Forward& forward = asset.surface->forward;
  for (const CashDividend& drop : forward.drops()) {
    if (drop.time > watch.start - same_date && drop.time < watch.end + same_date)
      throw Obstacle("pays at the moment of a touch that a cash dividend can cause");
  }
  const double length = watch.end - watch.start;
  const double distance = std::log(std::min(asset.spot / watch.lower, watch.upper / asset.spot));
  const double first =
      watch.start > 0
          ? least_later_share * length
          : std::pow(distance / (clear_deviations * asset.surface->local_vol(0, asset.spot)), 2);
  if (!(first > shortest_panel)) throw Obstacle("is too near a barrier or a fixing for a grid");
  std::vector<double> edges{watch.start, watch.end};
  const int halvings = static_cast<int>(std::ceil(std::log2(length / std::min(first, length))));
  for (int k = 1; k <= halvings; ++k) edges.push_back(watch.start + std::ldexp(length, -k));
  // The discount factor and the chance have corners where the market changes.
  std::vector<double> corners;
  for (std::size_t k = 0; k + 1 < market.rate.times.size(); ++k)
    corners.push_back(market.rate.times[k] - lag);
  for (const Ramp* ramp : {&forward.rate, &forward.dividend})
    corners.insert(corners.end(), ramp->times.begin(), ramp->times.end() - 1);
  for (std::size_t k = 0; k + 1 < asset.surface->pieces.size(); ++k)
    corners.push_back(asset.surface->pieces[k].end);
  for (const double corner : corners) {
    if (corner < watch.start + same_date || corner > watch.end - same_date) continue;
    if (stretches)
      throw Obstacle("pays at the moment of a touch, and its dates stretch past pillars");
    const auto is_near = [&](double edge) { return std::abs(corner - edge) < 1e-4 * length; };
    if (std::none_of(edges.begin(), edges.end(), is_near)) edges.push_back(corner);
  }
  std::sort(edges.begin(), edges.end());
  return edges;
}

void add_exit_flows(const CashFlow& flow, const LocalMarket& market, bool stretches,
                    std::vector<CashFlow>& flows) {
  if (flow.right) throw Obstacle("pays at the moment that a barrier is touched");
  Expression::Corridor watch = flow.when->terms[0].child->corridors[0];
  const double lag = flow.date - watch.end;
  const double amount = flow.weight * flow.amount->constant;
  const std::vector<double> edges = panel_edges(watch, lag, market, stretches);
  // What is outside when a later watch starts is paid at once.
  Expression::Pointer alive = node::number(1);
  if (watch.start > 0) {
    const auto inside =
        node::inside({{watch.asset, watch.start, watch.start, watch.lower, watch.upper}});
    flows.push_back({amount, alive, watch.start + lag, node::negation(inside)});
    alive = node::choice(inside, alive, node::number(0));
  }
  for (std::size_t panel = 1; panel < edges.size(); ++panel) {
    std::array<double, lobatto_points> times{edges[panel - 1]};
    std::array<Expression::Pointer, lobatto_points> chances{alive};
    for (std::size_t j = 1; j < lobatto_points; ++j) {
      watch.start = times[j - 1];
      watch.end = times[j] = times[0] + lobatto_nodes[j] * (edges[panel] - times[0]);
      chances[j] = alive = node::times(alive, node::survival({watch}));
    }
    for (std::size_t i = 0; i < lobatto_points; ++i) {
      for (std::size_t j = 0; j < lobatto_points; ++j) {
        flows.push_back({-amount * lobatto_weights[i] * lagrange_slope(i, j), chances[j],
                         times[i] + lag, nullptr});
      }
    }
  }
}

}  // namespace

void put_exits_on_dates(Contract& contract, const LocalMarket& market, bool stretches) {
  auto& written = Blocks::flows(contract);
  if (std::none_of(written.begin(), written.end(), [](const CashFlow& f) { return f.at_exit; }))
    return;
  std::vector<CashFlow> flows;
  for (const CashFlow& flow : written) {
    if (flow.at_exit) {
      add_exit_flows(flow, market, stretches, flows);
    } else {
      flows.push_back(flow);
    }
  }
  written = std::move(flows);
}

}  // namespace coarea::detail::whole
