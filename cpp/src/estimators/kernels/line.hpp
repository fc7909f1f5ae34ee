// A path as a line in z, and the derivatives of a value with respect to that line.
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

/// A value's derivatives in each node's level and slope.
struct Adjoint {
  explicit Adjoint(const Graph& graph) : level(graph.nodes()), slope(graph.nodes()) {}

  void clear() {
    level.clear();
    slope.clear();
  }

  /// Records a dependence on the node's value at z.
  COAREA_INLINE void add(std::size_t node, Batch derivative, Batch z) {
    level[node] += derivative;
    slope[node] = fma(derivative, z, slope[node]);
  }

  /// Passes the geometric averages' derivatives on to their prices.
  void unblend(const Graph& graph) {
    std::size_t node = graph.price_nodes;
    for (const auto& parts : graph.blends) {
      for (const auto& [part, power] : parts) {
        level[part] += power * level[node];
        slope[part] += power * slope[node];
      }
      ++node;
    }
  }

  struct Totals {
    Batch level{0};
    Batch slope{0};
  };

  /// Summed over one asset's prices.
  [[nodiscard]] Totals totals(const Graph& graph, std::size_t asset) const {
    Totals sum;
    for (std::size_t i = asset; i < graph.price_nodes; i += graph.assets) {
      sum.level += level[i];
      sum.slope += slope[i];
    }
    return sum;
  }

  Buffer<Batch> level;
  Buffer<Batch> slope;
};

}  // namespace coarea::detail::COAREA_TARGET
