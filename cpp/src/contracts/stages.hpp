// A graph arranged so that a vector of paths stays in the cache, however many dates there are.
//
// The flows are cut into *stages*. Each holds the points that its flows are the first to need.
// Points that no other stage reads are stored in the same few places, stage after stage. A reverse
// pass therefore locates a stage's points again before it differentiates them.
#pragma once

#include "contracts/graph.hpp"

namespace coarea::detail {

/// Here a point is named by the place where it is stored.
struct Stage {
  /// The lowest or highest crossing of many nodes, such as a barrier's: a gate whose inputs need no
  /// places.
  struct ExtremeCrossing {
    struct Input {
      std::uint64_t node;  // as wide as a lane
      double level;
    };
    Graph::Index point;
    bool lowest;
    std::vector<Input> inputs;
  };

  /// Its inputs are gate_inputs[first, last).
  struct Gate {
    Graph::Index point;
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
  std::size_t first_flow = 0;  // among those of the graph

  /// The points at which the normal density is computed, and the gates that copy it from an input.
  std::vector<Graph::Index> ends;
  std::vector<Gate> copying_gates;
  bool read_later = false;
};

struct Stages {
  std::vector<Stage> list;
  std::size_t places = 0;
  /// The places below this hold one point for good.
  std::size_t lasting_places = 0;

  /// For an arrangement that is not cut.
  [[nodiscard]] const Stage& whole() const { return list[0]; }
};

/// There is one stage unless `may_cut` is set and the graph is large.
Stages arrange(const Graph& graph, bool may_cut);

}  // namespace coarea::detail
