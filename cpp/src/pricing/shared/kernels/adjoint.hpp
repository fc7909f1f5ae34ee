#pragma once

#include "contracts/graph.hpp"
#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A value's derivatives in each node's level and slope. A barrier touches one node on each path,
/// so only the touched nodes take space; the others share one entry of zeros, which stays in the
/// cache.
class Adjoint {
 public:
  struct Entry {
    Batch level;
    Batch slope;

    Entry() = default;
    COAREA_INLINE explicit Entry(double value) : level(value), slope(value) {}
    COAREA_INLINE Entry(Batch by_level, Batch by_slope) : level(by_level), slope(by_slope) {}
    COAREA_INLINE void operator+=(const Entry& other) {
      level += other.level;
      slope += other.slope;
    }
  };

  explicit Adjoint(const Graph& graph)
      : graph_(graph), slots_(graph.nodes()), entries_(graph.nodes() + 1) {}

  void clear() {
    slots_.clear();
    used_ = 0;
  }

  COAREA_INLINE const Entry& operator[](std::size_t node) const { return entries_[slots_[node]]; }

  [[nodiscard]] COAREA_INLINE bool touches(std::size_t node) const { return slots_[node] != 0; }

  COAREA_INLINE void add(std::size_t node, const Entry& change) {
    const Graph::Index slot = slots_[node];
    if (slot == 0) {
      const Graph::Index fresh = slots_[node] = ++used_;
      entries_[fresh] = change;
    } else {
      entries_[slot] += change;
    }
  }

  /// Records a dependence on the node's value at z.
  COAREA_INLINE void add(std::size_t node, Batch derivative, Batch z) {
    add(node, {derivative, derivative * z});
  }

  /// Passes the geometric averages' derivatives on to their prices.
  void unblend() {
    std::size_t node = graph_.price_nodes;
    for (const auto& parts : graph_.blends) {
      const Entry whole = (*this)[node++];
      for (const auto& [part, power] : parts) add(part, {power * whole.level, power * whole.slope});
    }
  }

  /// Summed over a price and its asset's later ones, from the last back.
  [[nodiscard]] Entry total(std::size_t first) const {
    Entry sum(0);
    if (first == 1 && graph_.assets == 1 && graph_.blends.empty()) {  // only the touched ones
      for (Graph::Index slot = 1; slot <= used_; ++slot) {
        if (slot != slots_[0]) sum += entries_[slot];
      }
      return {sum.level, sum.slope};
    }
    for (std::size_t i = graph_.price_nodes + first % graph_.assets; i > first;)
      sum += (*this)[i -= graph_.assets];
    return {sum.level, sum.slope};  // a copy, or the loop would add in memory
  }

 private:
  const Graph& graph_;
  Buffer<Graph::Index> slots_;
  Buffer<Entry> entries_;
  Graph::Index used_ = 0;
};

}  // namespace coarea::detail::COAREA_TARGET
