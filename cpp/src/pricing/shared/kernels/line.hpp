// A path as a line in z.
#pragma once

#include "contracts/graph.hpp"
#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Node i is level[i] + slope[i] z.
template <class C>
struct Line {
  explicit Line(const Graph& graph)
      : level(graph.nodes()), slope(graph.nodes()), inverse_slope(graph.nodes()) {
    for (std::size_t i = 0; i < graph.nodes(); ++i) slope[i] = inverse_slope[i] = C(1.0);
  }

  /// Fills in the geometric averages, once the prices are set.
  void blend(const Graph& graph) {
    std::size_t node = graph.price_nodes;
    for (const auto& parts : graph.blends) {
      Batch y(0);
      C a(0.0);
      for (const auto& [part, power] : parts) {
        y += power * level[part];
        a += power * slope[part];
      }
      level[node] = y;
      slope[node] = a;
      inverse_slope[node++] = 1.0 / a;
    }
  }

  [[nodiscard]] COAREA_INLINE Batch price(std::size_t node, Batch z) const {
    return exp(level[node] + slope[node] * z);
  }

  Buffer<Batch> level;
  Buffer<C> slope;
  Buffer<C> inverse_slope;
};

}  // namespace coarea::detail::COAREA_TARGET
