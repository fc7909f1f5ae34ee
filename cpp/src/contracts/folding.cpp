#include "contracts/folding.hpp"

#include <algorithm>

namespace coarea::detail {
namespace {

using Index = Graph::Index;

// Every field that names a point, but for a node crossing's own.
template <class Visit>
void for_each_use(Graph& graph, Visit visit) {
  for (auto& extreme : graph.extreme_crossings) visit(extreme.point);
  for (auto& sum : graph.sum_crossings) visit(sum.point);
  for (auto& gate : graph.gates) {
    visit(gate.point);
    for (auto& input : gate.inputs) visit(input);
  }
  for (auto& end : graph.ends) visit(end);
  for (auto& flow : graph.flows) {
    visit(flow.lower);
    visit(flow.upper);
  }
}

void drop_unused_points(Graph& graph) {
  std::vector<bool> used(graph.points, false);
  used[Graph::minus_infinity] = used[Graph::plus_infinity] = true;
  for_each_use(graph, [&](Index point) { used[point] = true; });
  std::vector<Index> renamed(graph.points);
  graph.points = 0;
  for (std::size_t point = 0; point < used.size(); ++point) {
    if (used[point]) renamed[point] = static_cast<Index>(graph.points++);
  }
  auto& crossings = graph.node_crossings;
  crossings.erase(std::remove_if(crossings.begin(), crossings.end(),
                                 [&](const auto& crossing) { return !used[crossing.point]; }),
                  crossings.end());
  for (auto& crossing : crossings) crossing.point = renamed[crossing.point];
  for_each_use(graph, [&](Index& point) { point = renamed[point]; });
}

}  // namespace

void fold_long_gates(Graph& graph) {
  // An extreme's derivative is passed on lane by lane, which costs about as much as this many inputs.
  constexpr std::size_t least_inputs = 8;
  std::vector<const Graph::NodeCrossing*> crossing_at(graph.points, nullptr);
  for (const auto& crossing : graph.node_crossings) crossing_at[crossing.point] = &crossing;

  std::vector<Graph::Gate> kept;
  for (auto& gate : graph.gates) {
    if (gate.inputs.size() < least_inputs || gate.inputs_have_density ||
        std::any_of(gate.inputs.begin(), gate.inputs.end(),
                    [&](Index input) { return crossing_at[input] == nullptr; })) {
      kept.push_back(std::move(gate));
      continue;
    }
    Graph::ExtremeCrossing extreme{gate.point, gate.lowest, {}};
    extreme.inputs.reserve(gate.inputs.size());
    for (const Index input : gate.inputs)
      extreme.inputs.push_back({crossing_at[input]->node, crossing_at[input]->level});
    graph.extreme_crossings.push_back(std::move(extreme));
  }
  graph.gates = std::move(kept);
  drop_unused_points(graph);
}

}  // namespace coarea::detail
