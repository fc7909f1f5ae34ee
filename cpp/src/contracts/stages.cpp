#include "contracts/stages.hpp"

#include <algorithm>
#include <limits>

namespace coarea::detail {
namespace {

using Index = Graph::Index;

// A stage of this many limits fits the first-level cache. Cutting repeats some work, so it pays
// only for a graph of several stages.
constexpr std::size_t stage_limits = 48;
constexpr std::size_t most_uncut_limits = 256;

class Arranger {
 public:
  Arranger(const Graph& graph, bool may_cut) : graph_(graph), limits_(graph.limits) {
    for (const auto& crossing : graph.node_crossings) limits_[crossing.limit].crossing = &crossing;
    for (const auto& gate : graph.gates) {
      limits_[gate.limit].gate = &gate;
      limits_[gate.limit].extreme = is_extreme(gate);
    }
    if (assign_stages(graph.limits) > most_uncut_limits && may_cut && graph.staircases.empty())
      assign_stages(stage_limits);
  }

  Stages finish() {
    assign_slots();
    for (const auto& crossing : graph_.node_crossings) slot(crossing, &Stage::node_crossings);
    for (const auto& sum : graph_.sum_crossings) slot(sum, &Stage::sum_crossings);
    for (const auto& gate : graph_.gates) {
      const Limit& limit = limits_[gate.limit];
      if (limit.extreme) {
        slot(extreme_of(gate), &Stage::extreme_crossings);
      } else if (limit.stage != unused) {
        slot(store_inputs(gate, stages_.list[limit.stage].gate_inputs), &Stage::gates);
      }
    }
    for (auto staircase : graph_.staircases) {
      staircase.lower = limits_[staircase.lower].slot;
      for (auto& stair : staircase.stairs) stair.index = limits_[stair.index].slot;
      stages_.list[0].staircases.push_back(std::move(staircase));
    }
    for (Stage& stage : stages_.list) {
      for (auto& flow : stage.flows) {
        flow.lower = limits_[flow.lower].slot;
        flow.upper = limits_[flow.upper].slot;
      }
      mark_ends(stage);
    }
    return std::move(stages_);
  }

 private:
  static constexpr std::size_t unused = std::numeric_limits<std::size_t>::max();

  struct Limit {
    const Graph::NodeCrossing* crossing = nullptr;
    const Graph::Gate* gate = nullptr;
    bool extreme = false;
    std::size_t stage = unused;
    bool lasting = false;
    Index slot = 0;
  };

  [[nodiscard]] bool is_extreme(const Graph::Gate& gate) const {
    const auto* first = limits_[gate.inputs[0]].crossing;
    return std::all_of(gate.inputs.begin(), gate.inputs.end(), [&](Index input) {
      const auto* crossing = limits_[input].crossing;
      return crossing != nullptr &&
             (gate.inputs.size() >= Stage::long_extreme ||
              (graph_.assets > 1 && crossing->node / graph_.assets == first->node / graph_.assets));
    });
  }

  // Starts a new stage whenever the last has `size` limits. Returns the number in the last.
  std::size_t assign_stages(std::size_t size) {
    for (Limit& limit : limits_) limit.stage = unused;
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
    for (const auto& staircase : graph_.staircases) {
      std::vector<Index> ends{staircase.lower};
      for (const auto& stair : staircase.stairs) ends.push_back(stair.index);
      count += claim(std::move(ends));
    }
    return count;
  }

  // Gives the last stage those of these limits and their inputs that have none, and counts them.
  std::size_t claim(std::vector<Index> needed) {
    const std::size_t stage = stages_.list.size() - 1;
    std::size_t count = 0;
    while (!needed.empty()) {
      const Index index = needed.back();
      needed.pop_back();
      Limit& limit = limits_[index];
      if (index <= Graph::plus_infinity || limit.stage == stage) continue;
      if (limit.stage != unused) {
        limit.lasting = stages_.list[limit.stage].read_later = true;
        continue;
      }
      limit.stage = stage;
      ++count;
      if (limit.gate != nullptr && !limit.extreme)
        needed.insert(needed.end(), limit.gate->inputs.begin(), limit.gate->inputs.end());
    }
    return count;
  }

  void assign_slots() {
    limits_[Graph::minus_infinity].lasting = limits_[Graph::plus_infinity].lasting = true;
    for (Limit& limit : limits_) {
      if (limit.lasting) limit.slot = static_cast<Index>(stages_.lasting_slots++);
    }
    std::vector<std::size_t> next(stages_.list.size(), stages_.lasting_slots);
    for (Limit& limit : limits_) {
      if (!limit.lasting && limit.stage != unused)
        limit.slot = static_cast<Index>(next[limit.stage]++);
    }
    for (const Limit& limit : limits_) stages_.slot_of.push_back(limit.slot);
    stages_.slots = *std::max_element(next.begin(), next.end());
  }

  template <class Item>
  void slot(Item item, std::vector<Item> Stage::* items) {
    const Limit& limit = limits_[item.limit];
    if (limit.stage == unused) return;
    item.limit = limit.slot;
    (stages_.list[limit.stage].*items).push_back(std::move(item));
  }

  [[nodiscard]] Stage::ExtremeCrossing extreme_of(const Graph::Gate& gate) const {
    Stage::ExtremeCrossing extreme{gate.limit, gate.lowest, {}};
    extreme.inputs.reserve(gate.inputs.size());
    for (const Index input : gate.inputs)
      extreme.inputs.push_back({limits_[input].crossing->node, limits_[input].crossing->level});
    return extreme;
  }

  Stage::Gate store_inputs(const Graph::Gate& gate, std::vector<Index>& inputs) const {
    const auto first = static_cast<Index>(inputs.size());
    for (const Index input : gate.inputs) inputs.push_back(limits_[input].slot);
    return {gate.limit, first, static_cast<Index>(inputs.size()), gate.lowest};
  }

  void mark_ends(Stage& stage) const {
    std::vector<bool> has_density(stages_.slots, false);
    for (const auto& flow : stage.flows) has_density[flow.lower] = has_density[flow.upper] = true;
    for (const auto& staircase : stage.staircases) {
      has_density[staircase.lower] = true;
      for (const auto& stair : staircase.stairs) has_density[stair.index] = true;
    }
    std::vector<bool> computed = has_density;
    const auto inputs = stage.gate_inputs.begin();
    for (const auto& gate : stage.gates) {
      if (!std::all_of(inputs + gate.first, inputs + gate.last,
                       [&](Index input) { return has_density[input]; }))
        continue;
      stage.copying_gates.push_back(gate);
      has_density[gate.limit] = true;
      computed[gate.limit] = false;
    }
    for (Index limit = Graph::plus_infinity + 1; limit < stages_.slots; ++limit) {
      if (computed[limit]) stage.ends.push_back(limit);
    }
  }

  const Graph& graph_;
  std::vector<Limit> limits_;
  Stages stages_;
};

}  // namespace

Stages arrange(const Graph& graph, bool may_cut) { return Arranger(graph, may_cut).finish(); }

}  // namespace coarea::detail
