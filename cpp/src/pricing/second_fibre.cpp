#include "pricing/second_fibre.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/linear_algebra.hpp"
#include "pricing/aim.hpp"

namespace coarea::detail {
namespace {

using Index = Graph::Index;

class Chains {
 public:
  explicit Chains(const Graph& graph)
      : graph_(graph), gates_(graph.limits, nullptr), steps_(graph.limits, 0) {
    for (const auto& crossing : graph.node_crossings)
      steps_[crossing.limit] = crossing.node / graph.assets + 1;
    for (const auto& gate : graph.gates) {
      gates_[gate.limit] = &gate;
      for (const Index input : gate.inputs)
        steps_[gate.limit] = std::max(steps_[gate.limit], steps_[input]);
    }
  }

  /// The steps up to the last date that a limit reads.
  [[nodiscard]] std::size_t steps(Index limit) const { return steps_[limit]; }

  /// An upper limit, then each earlier one that it is the lower of with something else.
  [[nodiscard]] std::vector<Index> from(Index upper) const {
    std::vector<Index> chain{upper};
    for (const auto* gate = gates_[upper];
         gate != nullptr && gate->lowest && gate->inputs.size() == 2; gate = gates_[chain.back()]) {
      chain.push_back(gate->inputs[steps_[gate->inputs[0]] <= steps_[gate->inputs[1]] ? 0 : 1]);
    }
    return chain;
  }

  [[nodiscard]] std::vector<Graph::NodeCrossing> crossings_in(Index limit) const {
    std::vector<bool> read(graph_.limits, false);
    read[limit] = true;
    for (auto gate = graph_.gates.rbegin(); gate != graph_.gates.rend(); ++gate) {
      for (const Index input : gate->inputs) read[input] = read[input] || read[gate->limit];
    }
    std::vector<Graph::NodeCrossing> found;
    std::copy_if(graph_.node_crossings.begin(), graph_.node_crossings.end(),
                 std::back_inserter(found),
                 [&](const auto& crossing) { return read[crossing.limit]; });
    return found;
  }

 private:
  const Graph& graph_;
  std::vector<const Graph::Gate*> gates_;
  std::vector<std::size_t> steps_;
};

bool is_random(const Graph::Flow& flow) { return !flow.terms.empty() || !flow.kinked.empty(); }

std::optional<Index> early_limit(const Plan& plan) {
  const Graph& graph = plan.graph;
  const auto last = std::find_if(graph.flows.rbegin(), graph.flows.rend(), is_random);
  if (plan.method != Method::automatic || plan.dynamics.mixed() || last == graph.flows.rend() ||
      graph.gates.size() < 3 || graph.sum_parts + graph.blends.size() > 0)
    return std::nullopt;
  const Chains chains(graph);
  const auto chain = chains.from(last->upper);
  if (chain.size() < 4) return std::nullopt;
  const auto date = [&](Index limit) { return plan.timeline.dates[chains.steps(limit) - 1]; };
  // More early dates have their jumps integrated, but leave the second fibre less of the variance.
  const double latest = std::min(0.18 * date(chain[0]), 5.5 * date(chain.back()));
  const auto early = std::find_if(chain.begin(), chain.end() - 1,
                                  [&](Index limit) { return date(limit) <= latest; });
  if (date(*early) > date(chain[0]) / 2) return std::nullopt;
  return *early;
}

}  // namespace

void aim_for_second_fibre(Plan& plan) {
  const auto early = early_limit(plan);
  if (!early) return;
  const Chains chains(plan.graph);
  plan.aim = aim_early_and_late(plan.dynamics, plan.aim, chains.steps(chains.from(*early).back()));
}

std::shared_ptr<const SecondFibre> plan_second_fibre(const Plan& plan) {
  const auto early = early_limit(plan);
  if (!early || plan.stages.list.size() > 1) return nullptr;
  const Graph& graph = plan.graph;
  const Chains chains(graph);
  auto second = std::make_shared<SecondFibre>();
  const std::size_t nodes = second->early_nodes = chains.steps(*early) * graph.assets;
  const auto& [direction, dual] = plan.aim;
  second->early_length = std::sqrt(dot(direction.data(), dual.data(), nodes));
  second->late_length = std::sqrt(dot(&direction[nodes], &dual[nodes], dual.size() - nodes));
  if (!(std::min(second->early_length, second->late_length) > 1e-5)) return nullptr;
  second->limit = plan.stages.slot_of[*early];
  second->crossings = chains.crossings_in(*early);

  Graph& late = second->late.graph = graph;
  late.flows.clear();
  late.staircases.clear();
  for (std::size_t i = 0; i < graph.flows.size(); ++i) {
    const auto links =
        is_random(graph.flows[i]) ? chains.from(graph.flows[i].upper) : std::vector<Index>{};
    if (std::find(links.begin(), links.end(), *early) == links.end()) continue;
    late.flows.push_back(graph.flows[i]);
    second->late.discounts.push_back(plan.discounts[i]);
  }
  second->late.stages = arrange(late, false);
  return second;
}

}  // namespace coarea::detail
