#include "pricing/shared/switches.hpp"

#include <algorithm>
#include <numeric>

#include "base/linear_algebra.hpp"

namespace coarea::detail {
namespace {

using Terms = std::vector<Graph::Weighted>;

// How far each node moves for a unit along a direction of the normals.
std::vector<double> motion_of(const SharedPlan& plan, const std::vector<double>& direction) {
  std::vector<double> motion(direction.size());
  for (std::size_t i = 0, n = plan.graph.assets; i < motion.size(); ++i) {
    motion[i] = std::sqrt(plan.dynamics.typical_variance[i]) * direction[i];
    if (i >= n) motion[i] += motion[i - n];
  }
  for (const auto& blend : plan.graph.blends) {
    double sum = 0;
    for (const auto& [node, power] : blend) sum += power * motion[node];
    motion.push_back(sum);
  }
  return motion;
}

void append(Terms& terms, const Terms& more, double factor) {
  for (const auto& [node, weight] : more) terms.push_back({node, factor * weight});
}

class Survey {
 public:
  Survey(const SharedPlan& plan, const Spread& nodes)
      : nearest{std::vector<Distance>(plan.graph.assets),
                std::vector<double>(plan.graph.assets, HUGE_VAL)},
        plan_(plan),
        graph_(plan.graph),
        nodes_(nodes) {}

  void add_limits(const std::vector<Plane>& planes) {
    // Each limit's deciding crossing on the central path, and then what it takes to matter.
    std::vector<Graph::Index> winner(graph_.limits);
    std::iota(winner.begin(), winner.end(), 0);
    const auto z = [&](Graph::Index limit) {
      return -planes[winner[limit]].height / planes[winner[limit]].slope;
    };
    for (const auto& gate : graph_.gates) {
      const auto [lowest, highest] = std::minmax_element(
          gate.inputs.begin(), gate.inputs.end(), [&](auto a, auto b) { return z(a) < z(b); });
      winner[gate.limit] = winner[gate.lowest ? *lowest : *highest];
    }
    const auto tie = [&](Graph::Index a, Graph::Index b, const Distance& before) {
      if (winner[a] == winner[b]) return before;
      return std::max(before, tie_of(planes[winner[a]], planes[winner[b]], before.deviations));
    };
    std::vector<Distance> needed(graph_.limits);
    for (const auto& flow : graph_.flows) {
      const bool two_ends =
          flow.lower != Graph::minus_infinity && flow.upper != Graph::plus_infinity;
      const Distance closing = two_ends ? tie(flow.lower, flow.upper, {0, nullptr}) : Distance{};
      const Distance open =
          two_ends && z(flow.lower) > z(flow.upper) ? closing : Distance{0, nullptr};
      for (const auto end : {flow.lower, flow.upper}) needed[end] = std::min(needed[end], open);
    }
    for (auto gate = graph_.gates.rbegin(); gate != graph_.gates.rend(); ++gate) {
      for (const auto input : gate->inputs)
        needed[input] = std::min(needed[input], tie(input, gate->limit, needed[gate->limit]));
    }
    for (std::size_t limit = 0; limit < graph_.limits; ++limit) {
      // The fibre reaches a far crossing by itself, once that decides its limit.
      Distance distance = needed[limit];
      distance.deviations = std::max(distance.deviations, planes[limit].deviations());
      if (distance.deviations > 1.5 * needed[limit].deviations) distance.aim = nullptr;
      for_each_asset(planes[limit].nodes, [&](std::size_t asset) {
        nearest.event[asset] = std::min(nearest.event[asset], distance);
      });
    }
  }

  void add_kinks(const std::vector<Graph::Operation>& tape) {
    using Kind = Graph::Operation::Kind;
    std::vector<Amount> amounts;
    for (const auto& [kind, node, constant, inputs] : tape) {
      Amount amount{constant, constant, {}};
      if (kind == Kind::node) amount = {std::exp(nodes_.mean[node]), 0, {{node, 1}}};
      for (const auto& [input, weight] : inputs) {
        const Amount& part = amounts[input];
        if (kind == Kind::sum) {
          amount.add(part, weight);
        } else if (input == inputs[0].index ||
                   (kind == Kind::maximum) == (part.value > amount.value)) {
          amount = part;
        }
      }
      amounts.push_back(std::move(amount));
    }
    std::vector<Distance> needed(tape.size(), {0, nullptr});
    for (std::size_t i = tape.size(); i-- > 0;) {
      bool has_winner = false;
      for (const auto& [input, weight] : tape[i].inputs) {
        needed[input] = needed[i];
        if (tape[i].kind == Kind::sum) continue;
        if (!has_winner && amounts[input].value == amounts[i].value) {
          has_winner = true;
          continue;
        }
        Amount gap = amounts[input];
        gap.add(amounts[i], -1);
        const Distance distance = needed[input] = std::max(needed[i], root_of(gap));
        for_each_asset(gap.terms, [&](std::size_t asset) {
          nearest.event[asset] = std::min(nearest.event[asset], distance);
          nearest.switch_only[asset] = std::min(nearest.switch_only[asset], distance.deviations);
        });
      }
    }
  }

  Nearest nearest;

 private:
  /// constant + Σ weight × exp(node), and its value on the central path.
  struct Amount {
    double value;
    double constant;
    Terms terms;

    void add(const Amount& other, double weight) {
      value += weight * other.value;
      constant += weight * other.constant;
      append(terms, other.terms, weight);
    }
  };

  template <class Visit>
  void for_each_asset(const Terms& terms, Visit visit) const {
    for (const auto& term : terms) {
      if (term.index < graph_.price_nodes) {
        visit(term.index % graph_.assets);
        continue;
      }
      for (const auto& part : graph_.blends[term.index - graph_.price_nodes])
        visit(part.index % graph_.assets);
    }
  }

  bool affordable() { return (work_ += graph_.nodes() * graph_.assets) < 300'000; }

  // The quickest way to close a gap that has this gradient in the nodes.
  [[nodiscard]] Distance closing(double gap, const Terms& gradient) const {
    const std::size_t n = graph_.assets;
    Aim aim{std::vector<double>(graph_.price_nodes), std::vector<double>(graph_.price_nodes)};
    for (const auto& [node, weight] : gradient) {
      if (node < graph_.price_nodes) {
        aim.dual[node] += weight;
        continue;
      }
      for (const auto& [part, power] : graph_.blends[node - graph_.price_nodes])
        aim.dual[part] += weight * power;
    }
    for (std::size_t i = aim.dual.size() - n; i-- > 0;) aim.dual[i] += aim.dual[i + n];
    for (std::size_t i = 0; i < aim.dual.size(); ++i)
      aim.dual[i] *= std::sqrt(plan_.dynamics.typical_variance[i]);
    for (std::size_t i = 0; i < aim.dual.size(); ++i)
      aim.direction[i] = dot(&plan_.dynamics.correlation[i % n * n], &aim.dual[i - i % n], n);
    const double sd = std::sqrt(dot(aim.direction, aim.dual));
    if (!(sd > 1e-100 && std::isfinite(sd) && std::isfinite(gap))) return {};
    for (auto* vector : {&aim.direction, &aim.dual}) {
      for (double& component : *vector) component *= (gap > 0 ? -1 : 1) / sd;
    }
    return {std::abs(gap) / sd, std::make_shared<const Aim>(std::move(aim)), sd};
  }

  Distance tie_of(const Plane& a, const Plane& b, double at_least) {
    Distance distance{0, nullptr};
    bool bound = false;
    if (graph_.smooth) return {};
    if (graph_.assets > 1 && affordable()) {
      Terms gradient;
      append(gradient, a.nodes, 1 / a.slope);
      append(gradient, b.nodes, -1 / b.slope);
      const double gap = a.height / a.slope - b.height / b.slope;
      distance = closing(gap, gradient);
      bound = distance.aim && distance.unit < 1e-4;
    }
    const double away =
        std::max({at_least, distance.deviations, std::min(a.deviations(), b.deviations())});
    if (bound) nearest.bound_tie = std::min(nearest.bound_tie, away);
    for (const Plane* plane : {&a, &b}) {
      for_each_asset(plane->nodes, [&](std::size_t asset) {
        nearest.switch_only[asset] = std::min(nearest.switch_only[asset], away);
      });
    }
    return distance;
  }

  // The direction is the gradient's; the distance along it is found by bisection.
  Distance root_of(const Amount& gap) {
    if (!affordable()) return {0, nullptr};
    Terms gradient = gap.terms;
    for (auto& [node, weight] : gradient) weight *= std::exp(nodes_.mean[node]);
    Distance distance = closing(gap.value, gradient);
    if (!distance.aim || distance.deviations < 1) return distance;
    const auto motion = motion_of(plan_, distance.aim->direction);
    const auto crossed = [&](double t) {
      double value = gap.constant;
      for (const auto& [node, weight] : gap.terms)
        value += weight * std::exp(nodes_.mean[node] + t * motion[node]);
      return (value > 0) != (gap.value > 0);
    };
    constexpr double furthest = 64;
    if (!crossed(furthest)) return {};
    distance.deviations = 0;
    for (int halvings = 1; halvings <= 10; ++halvings) {
      const double step = std::ldexp(furthest, -halvings);
      if (!crossed(distance.deviations + step)) distance.deviations += step;
    }
    return distance;
  }

  const SharedPlan& plan_;
  const Graph& graph_;
  const Spread& nodes_;
  std::size_t work_ = 0;
};

}  // namespace

std::vector<Plane> planes_of(const SharedPlan& plan, const Spread& nodes) {
  std::vector<Plane> planes(plan.graph.limits);
  for (const auto& [limit, node, level] : plan.graph.node_crossings)
    planes[limit] = {{{node, 1}}, -level};
  for (const auto& sum : plan.graph.sum_crossings) {
    planes[sum.limit].height = sum.offset;
    for (const auto& part : sum.parts) planes[sum.limit].nodes.push_back({part.node, part.share});
  }
  const auto slopes = motion_of(plan, plan.aim.direction);
  for (Plane& plane : planes) {
    if (!plane.nodes.empty()) plane.sd = plane.slope = 0;
    for (const auto& [node, weight] : plane.nodes) {
      plane.height += weight * nodes.mean[node];
      plane.sd += weight * nodes.sd[node];
      plane.slope += weight * slopes[node];
    }
  }
  return planes;
}

Nearest nearest_events(const SharedPlan& plan, const Spread& nodes,
                       const std::vector<Plane>& planes) {
  Survey survey(plan, nodes);
  survey.add_limits(planes);
  for (const auto& flow : plan.graph.flows) survey.add_kinks(flow.kinked);
  return std::move(survey.nearest);
}

}  // namespace coarea::detail
