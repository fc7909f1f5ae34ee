// Functions of a path, as a graph in which each node is Σ weight × factor(its date) × earlier node.
// Equal nodes are one, as in a binary moment diagram (Bryant and Chen, 1995), so the nodes that
// are needed across a date are all that a contract remembers there.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "pricing/whole/form/factors.hpp"

namespace coarea::detail::whole {

/// A multiple of a node. Node 0 is the number 1.
struct Multiple {
  double weight = 0;
  Id node = 0;
};

class Diagram {
 public:
  explicit Diagram(Factors& factors) : factors_(factors), nodes_{{0, {{0, 0, 1}}}} {}

  /// The index of the latest date that a node reads; 0 is today.
  [[nodiscard]] std::size_t date(Id node) const { return nodes_[node].date; }
  /// A node as a sum on this date, which is no earlier than its own.
  [[nodiscard]] Sum on(std::size_t date, Multiple value) const;

  /// From summands whose `rest` is an earlier node.
  Multiple make(std::size_t date, Sum sum);
  Multiple plus(Multiple left, Multiple right);
  Multiple times(Multiple left, Multiple right);
  Multiple complement(Multiple event) { return plus({1, 0}, {-event.weight, event.node}); }
  Multiple sum_of(std::vector<Multiple> values);
  Multiple product_of(std::vector<Multiple> values);

 private:
  struct Node {
    std::size_t date;
    Sum sum;
  };
  using Pair = std::pair<Id, Id>;

  void sort_by_date(std::vector<Multiple>& values) const;
  [[nodiscard]] const Multiple* known_product(Pair pair, Multiple& trivial) const;

  Factors& factors_;
  std::deque<Node> nodes_;
  std::map<std::vector<std::uint64_t>, Id> ids_;
  std::map<Pair, Multiple> products_;
  std::size_t summands_ = 0;
};

}  // namespace coarea::detail::whole
