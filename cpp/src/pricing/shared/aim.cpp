#include "pricing/shared/aim.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/linear_algebra.hpp"

namespace coarea::detail {
namespace {

/// A crossing's deviation, and the density of its statistic at the threshold. The density is made
/// twice as wide, because a rare crossing that the fibre neglects gives gamma a heavy tail. It has
/// a floor, because a condition that is out of reach must still be moved.
struct Reach {
  double sd = 1;
  double density = 0;

  static Reach of(double distance, double sd) {
    const double z = distance / sd;
    return {sd, std::exp(-std::min(z * z, 600.0) / 8) / sd};
  }
};

std::vector<Reach> reach_of(const Graph& graph, const Spread& nodes) {
  std::vector<Reach> reach(graph.limits);
  for (const auto& [limit, node, level] : graph.node_crossings) {
    reach[limit] = Reach::of(level - nodes.mean[node], nodes.sd[node]);
  }
  for (const auto& sum : graph.sum_crossings) {
    double mean = sum.offset;
    double sd = 0;
    for (const auto& part : sum.parts) {
      mean += part.share * nodes.mean[part.node];
      sd += part.share * nodes.sd[part.node];
    }
    reach[sum.limit] = Reach::of(mean, sd);
  }
  return reach;
}

// The chance that each limit ends a cash flow. Among a gate's inputs, early dates count for more
// than their density: a barrier is decided where it is first reached.
std::vector<double> shares_of(const Graph& graph, const std::vector<Reach>& reach) {
  std::vector<double> claim(graph.limits);
  for (std::size_t i = 0; i < graph.limits; ++i)
    claim[i] = reach[i].density / std::pow(reach[i].sd, 2);
  for (const auto& gate : graph.gates) {
    for (const auto input : gate.inputs) claim[gate.limit] += claim[input];
  }
  std::vector<double> share(graph.limits, 0.0);
  for (const auto& flow : graph.flows) share[flow.lower] = share[flow.upper] = 1;
  for (auto gate = graph.gates.rbegin(); gate != graph.gates.rend(); ++gate) {
    for (const auto input : gate->inputs) {
      share[input] = std::max(share[input], share[gate->limit] * claim[input] / claim[gate->limit]);
    }
  }
  return share;
}

// How much each price node matters. One division by the deviation makes a condition's gradient a
// unit vector, and one more reflects that gamma is noisiest where the deviation is small.
std::vector<double> node_weights(const Dynamics& dynamics, const Graph& graph,
                                 const std::vector<Graph::Index>& treated) {
  const Spread nodes = spread_of(dynamics, graph);
  const auto reach = reach_of(graph, nodes);
  auto share = shares_of(graph, reach);
  for (const auto limit : treated) share[limit] = 0;
  const auto importance = [&](Graph::Index limit) {
    return std::max(share[limit], 1e-30) * reach[limit].density / std::pow(reach[limit].sd, 2);
  };
  std::vector<double> weights(graph.nodes(), 0.0);
  for (const auto& crossing : graph.node_crossings)
    weights[crossing.node] += importance(crossing.limit);
  for (const auto& sum : graph.sum_crossings) {
    const double scale = importance(sum.limit);
    for (const auto& part : sum.parts) weights[part.node] += scale * part.share;
  }
  for (std::size_t i = 0; i < graph.blends.size(); ++i) {
    for (const auto& [node, power] : graph.blends[i])
      weights[node] += power * weights[graph.price_nodes + i];
  }
  weights.resize(graph.price_nodes);
  if (graph.node_crossings.empty() && graph.sum_crossings.empty()) {
    std::fill_n(weights.rbegin(), graph.assets, 1.0);
  }
  return weights;
}

// The weighted conditions' gradient in the steps' normals.
std::vector<double> gradient_of(const Dynamics& dynamics, const Graph& graph,
                                const std::vector<Graph::Index>& treated) {
  const std::size_t n = dynamics.assets();
  std::vector<double> gradient = node_weights(dynamics, graph, treated);
  for (std::size_t i = gradient.size() - n; i-- > 0;) gradient[i] += gradient[i + n];
  for (std::size_t i = 0; i < gradient.size(); ++i)
    gradient[i] *= std::sqrt(dynamics.typical_variance[i]);
  return gradient;
}

}  // namespace

Spread spread_of(const Dynamics& dynamics, const Graph& graph) {
  const std::size_t n = dynamics.assets();
  Spread nodes{dynamics.typical_mean, dynamics.typical_variance};
  for (std::size_t i = 0; i < graph.price_nodes; ++i) {
    nodes.mean[i] += i < n ? dynamics.log_spot[i] : nodes.mean[i - n];
    nodes.sd[i] += i < n ? 0 : nodes.sd[i - n];
  }
  for (double& variance : nodes.sd) variance = std::sqrt(variance);
  for (const auto& blend : graph.blends) {
    double mean = 0;
    double sd = 0;
    for (const auto& [node, power] : blend) {
      mean += power * nodes.mean[node];
      sd += power * nodes.sd[node];
    }
    nodes.mean.push_back(mean);
    nodes.sd.push_back(sd);
  }
  return nodes;
}

Aim aim_at_conditions(const Dynamics& dynamics, const Graph& graph) {
  return aim_along(dynamics, gradient_of(dynamics, graph, {}));
}

Aim aim_to_the_end(const Dynamics& dynamics, const Graph& graph,
                   const std::vector<Graph::Index>& treated, double share) {
  const std::size_t n = dynamics.assets();
  const auto& variance = dynamics.typical_variance;
  std::vector<double> gradient = gradient_of(dynamics, graph, treated);
  std::vector<double> total(n, 0.0);
  for (std::size_t i = 0; i < variance.size(); ++i) total[i % n] += variance[i];
  const double mean = std::accumulate(total.begin(), total.end(), 0.0) / static_cast<double>(n);
  // A calm asset is seldom the worst, so its Greeks are the noisiest, and it takes more.
  std::vector<double> even(variance.size(), 0.0);
  for (std::size_t asset = 0; asset < n; ++asset) {
    const double weight = std::clamp(std::pow(mean / total[asset], 0.75), 0.5, 2.0);
    for (std::size_t i = asset; i < variance.size(); i += n)
      even[i] = gradient[i] > 0 ? weight * std::sqrt(variance[i] / total[asset]) : 0;
  }
  const double largest = *std::max_element(gradient.begin(), gradient.end());
  for (double& component : gradient) component /= largest;
  // The conditions count for more as they differ more from that, like a knock-in within reach.
  const double ratio = dot(even, even) / dot(gradient, gradient);
  const double unshared = 1 - ratio * std::pow(dot(even, gradient) / dot(even, even), 2);
  const double scale = (share + 2 * unshared * unshared) * std::sqrt(ratio);
  for (std::size_t i = 0; i < even.size(); ++i) even[i] = std::max(even[i], scale * gradient[i]);
  return aim_along(dynamics, even);
}

}  // namespace coarea::detail
