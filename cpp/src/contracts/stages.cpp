#include "contracts/stages.hpp"

#include <algorithm>
#include <limits>

namespace coarea::detail {
namespace {

using Index = Graph::Index;

// An extreme's derivative is passed on lane by lane, which costs about as much as this many inputs.
constexpr std::size_t least_extreme_inputs = 8;
// A stage of this many points fits the first-level cache. Cutting repeats some work, so it pays
// only for a graph of several stages.
constexpr std::size_t stage_points = 48;
constexpr std::size_t most_uncut_points = 256;

class Arranger {
 public:
  Arranger(const Graph& graph, bool may_cut) : graph_(graph), points_(graph.points) {
    for (const auto& crossing : graph.node_crossings) points_[crossing.point].crossing = &crossing;
    for (const auto& gate : graph.gates) {
      points_[gate.point].gate = &gate;
      points_[gate.point].extreme =
          gate.inputs.size() >= least_extreme_inputs &&
          std::all_of(gate.inputs.begin(), gate.inputs.end(),
                      [&](Index input) { return points_[input].crossing != nullptr; });
    }
    if (assign_stages(graph.points) > most_uncut_points && may_cut) assign_stages(stage_points);
  }

  Stages finish() {
    assign_places();
    for (const auto& crossing : graph_.node_crossings) place(crossing, &Stage::node_crossings);
    for (const auto& sum : graph_.sum_crossings) place(sum, &Stage::sum_crossings);
    for (const auto& gate : graph_.gates) {
      const Point& point = points_[gate.point];
      if (point.extreme) {
        place(extreme_of(gate), &Stage::extreme_crossings);
      } else if (point.stage != unused) {
        place(store_inputs(gate, stages_.list[point.stage].gate_inputs), &Stage::gates);
      }
    }
    for (Stage& stage : stages_.list) {
      for (auto& flow : stage.flows) {
        flow.lower = points_[flow.lower].place;
        flow.upper = points_[flow.upper].place;
      }
      mark_ends(stage);
    }
    return std::move(stages_);
  }

 private:
  static constexpr std::size_t unused = std::numeric_limits<std::size_t>::max();

  struct Point {
    const Graph::NodeCrossing* crossing = nullptr;
    const Graph::Gate* gate = nullptr;
    bool extreme = false;
    std::size_t stage = unused;
    bool lasting = false;
    Index place = 0;
  };

  // Starts a new stage whenever the last has `size` points. Returns the number in the last.
  std::size_t assign_stages(std::size_t size) {
    for (Point& point : points_) point.stage = unused;
    stages_.list.assign(1, Stage{});
    std::size_t count = 0;
    for (std::size_t i = 0; i < graph_.flows.size(); ++i) {
      if (count >= size) {
        stages_.list.emplace_back().first_flow = i;
        count = 0;
      }
      stages_.list.back().flows.push_back(graph_.flows[i]);
      count += claim({graph_.flows[i].lower, graph_.flows[i].upper});
    }
    return count;
  }

  // Gives the last stage those of these points and their inputs that have none, and counts them.
  std::size_t claim(std::vector<Index> needed) {
    const std::size_t stage = stages_.list.size() - 1;
    std::size_t count = 0;
    while (!needed.empty()) {
      const Index index = needed.back();
      needed.pop_back();
      Point& point = points_[index];
      if (index <= Graph::plus_infinity || point.stage == stage) continue;
      if (point.stage != unused) {
        point.lasting = stages_.list[point.stage].read_later = true;
        continue;
      }
      point.stage = stage;
      ++count;
      if (point.gate != nullptr && !point.extreme)
        needed.insert(needed.end(), point.gate->inputs.begin(), point.gate->inputs.end());
    }
    return count;
  }

  void assign_places() {
    points_[Graph::minus_infinity].lasting = points_[Graph::plus_infinity].lasting = true;
    for (Point& point : points_) {
      if (point.lasting) point.place = static_cast<Index>(stages_.lasting_places++);
    }
    std::vector<std::size_t> next(stages_.list.size(), stages_.lasting_places);
    for (Point& point : points_) {
      if (!point.lasting && point.stage != unused)
        point.place = static_cast<Index>(next[point.stage]++);
    }
    stages_.places = *std::max_element(next.begin(), next.end());
  }

  template <class Item>
  void place(Item item, std::vector<Item> Stage::* items) {
    const Point& point = points_[item.point];
    if (point.stage == unused) return;
    item.point = point.place;
    (stages_.list[point.stage].*items).push_back(std::move(item));
  }

  [[nodiscard]] Stage::ExtremeCrossing extreme_of(const Graph::Gate& gate) const {
    Stage::ExtremeCrossing extreme{gate.point, gate.lowest, {}};
    extreme.inputs.reserve(gate.inputs.size());
    for (const Index input : gate.inputs)
      extreme.inputs.push_back({points_[input].crossing->node, points_[input].crossing->level});
    return extreme;
  }

  Stage::Gate store_inputs(const Graph::Gate& gate, std::vector<Index>& inputs) const {
    const auto first = static_cast<Index>(inputs.size());
    for (const Index input : gate.inputs) inputs.push_back(points_[input].place);
    return {gate.point, first, static_cast<Index>(inputs.size()), gate.lowest};
  }

  void mark_ends(Stage& stage) const {
    std::vector<bool> has_density(stages_.places, false);
    for (const auto& flow : stage.flows) has_density[flow.lower] = has_density[flow.upper] = true;
    std::vector<bool> computed = has_density;
    const auto inputs = stage.gate_inputs.begin();
    for (const auto& gate : stage.gates) {
      if (!std::all_of(inputs + gate.first, inputs + gate.last,
                       [&](Index input) { return has_density[input]; }))
        continue;
      stage.copying_gates.push_back(gate);
      has_density[gate.point] = true;
      computed[gate.point] = false;
    }
    for (Index point = Graph::plus_infinity + 1; point < stages_.places; ++point) {
      if (computed[point]) stage.ends.push_back(point);
    }
  }

  const Graph& graph_;
  std::vector<Point> points_;
  Stages stages_;
};

}  // namespace

Stages arrange(const Graph& graph, bool may_cut) { return Arranger(graph, may_cut).finish(); }

}  // namespace coarea::detail
