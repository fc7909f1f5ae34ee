// The limits of a graph, and the sets of z between them.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "contracts/graph.hpp"

namespace coarea::detail {

/// Empty on a path where `lower` is above `upper`.
struct Interval {
  Graph::Index lower = Graph::minus_infinity;
  Graph::Index upper = Graph::plus_infinity;
};

/// Intervals that overlap on no path.
using Region = std::vector<Interval>;

/// Adds limits to a graph, each once.
class Limits {
 public:
  using Index = Graph::Index;

  Limits(Graph& graph, const std::vector<double>& spot) : graph_(graph), spot_(spot) {}

  /// Where Σ weight × exp(node) reaches the threshold. The weights are positive.
  Index crossing(const std::vector<Graph::Weighted>& terms, double threshold);
  Index crossing(Index node, double weight, double threshold);
  Index gate(bool lowest, std::vector<Index> inputs);

  Region intersection(const Region& first, const Region& second);
  Region complement(Interval interval);

 private:
  Index pair_gate(bool lowest, Index first, Index second);
  [[nodiscard]] bool at_or_below(Index first, Index second) const;
  [[nodiscard]] bool is_empty(Interval interval) const;

  Graph& graph_;
  const std::vector<double>& spot_;
  std::map<std::pair<Index, double>, Index> node_limits_;
  std::map<std::tuple<bool, Index, Index>, Index> pair_gates_;
};

}  // namespace coarea::detail
