// A graph arranged so that a vector of paths stays in the cache, however many dates there are.
//
// The flows are cut into *stages*. Each holds the limits that its flows are the first to need.
// Limits that no other stage reads are stored in the same few slots, stage after stage. A reverse
// pass therefore locates a stage's limits again before it differentiates them.
#pragma once

#include "contracts/graph.hpp"

namespace coarea::detail {

/// Here a limit is named by the slot where it is stored.
struct Stage {
  static constexpr std::size_t long_extreme = 8;

  /// The lowest or highest crossing of many nodes, such as a barrier's, or of the assets on one
  /// date: a gate whose inputs need no slots.
  struct ExtremeCrossing {
    struct Input {
      std::uint64_t node;  // as wide as a lane
      double level;
    };
    Graph::Index limit;
    bool lowest;
    std::vector<Input> inputs;

    /// Then its derivative is passed on lane by lane, which costs about as much as this many
    /// inputs.
    [[nodiscard]] bool is_long() const { return inputs.size() >= long_extreme; }
  };

  /// Its inputs are gate_inputs[first, last).
  struct Gate {
    Graph::Index limit;
    Graph::Index first;
    Graph::Index last;
    bool lowest;
  };

  std::vector<Graph::NodeCrossing> node_crossings;
  std::vector<ExtremeCrossing> extreme_crossings;
  std::vector<Graph::SumCrossing> sum_crossings;
  std::vector<Gate> gates;  // inputs first
  std::vector<Graph::Index> gate_inputs;
  std::vector<Graph::Flow> flows;
  std::vector<Graph::Staircase> staircases;
  std::size_t first_flow = 0;  // among those of the graph

  /// The limits at which the normal density is computed, and the gates that copy it from an input.
  std::vector<Graph::Index> ends;
  std::vector<Gate> copying_gates;
  bool read_later = false;
};

struct Stages {
  std::vector<Stage> list;
  std::size_t slots = 0;
  std::vector<Graph::Index> slot_of;  // by limit
  /// The slots below this hold one limit for good.
  std::size_t lasting_slots = 0;

  /// For an arrangement that is not cut.
  [[nodiscard]] const Stage& whole() const { return list[0]; }
};

/// There is one stage unless `may_cut` is set and the graph is large, with no staircases.
Stages arrange(const Graph& graph, bool may_cut);

}  // namespace coarea::detail
