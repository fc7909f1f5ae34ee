#include "contracts/staircases.hpp"

#include <algorithm>
#include <tuple>

namespace coarea::detail {

void gather_staircases(Graph& graph) {
  const auto is_fixed = [](const Graph::Flow& flow) {
    return flow.terms.empty() && flow.kinked.empty();
  };
  if (graph.gates.empty()) return;
  std::vector<const Graph::Gate*> lower_of_two(graph.limits, nullptr);
  for (const auto& gate : graph.gates) {
    if (gate.lowest && gate.inputs.size() == 2) lower_of_two[gate.limit] = &gate;
  }
  std::vector<const Graph::Flow*> fixed;
  for (const auto& flow : graph.flows) {
    if (is_fixed(flow)) fixed.push_back(&flow);
  }
  // A gate comes after its inputs, so this puts each staircase's flows in order.
  std::stable_sort(fixed.begin(), fixed.end(), [](const auto* a, const auto* b) {
    return std::tie(a->date, a->lower, a->upper) < std::tie(b->date, b->lower, b->upper);
  });
  std::vector<Graph::Staircase> staircases;
  const Graph::Flow* last = nullptr;
  for (const Graph::Flow* flow : fixed) {
    const auto* gate = lower_of_two[flow->upper];
    const double amount = flow->weight * flow->constant;
    if (last != nullptr && last->date == flow->date && last->lower == flow->lower &&
        gate != nullptr && (gate->inputs[0] == last->upper || gate->inputs[1] == last->upper)) {
      staircases.back().stairs.push_back(
          {gate->inputs[gate->inputs[0] == last->upper ? 1 : 0], amount});
    } else {
      staircases.push_back({flow->lower, flow->date, {{flow->upper, amount}}});
    }
    last = flow;
  }
  if (staircases.size() == fixed.size()) return;
  graph.staircases = std::move(staircases);
  graph.flows.erase(std::remove_if(graph.flows.begin(), graph.flows.end(), is_fixed),
                    graph.flows.end());
}

}  // namespace coarea::detail
