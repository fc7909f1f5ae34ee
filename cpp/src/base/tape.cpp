#include "base/tape.hpp"

#include <algorithm>

#include "base/lanes.hpp"

namespace coarea::detail {
namespace {

/// A node's adjoint is needed only from its last use back to its making, so a few rows that stay in
/// the cache serve a long tape.
class Adjoints {
 public:
  Adjoints(std::size_t nodes, std::size_t width) : width_(width), row_of_(nodes, none) {}

  [[nodiscard]] bool has(std::size_t node) const { return row_of_[node] != none; }

  /// A zero row at first.
  Lanes* of(std::size_t node) {
    if (!has(node)) {
      if (free_.empty()) {
        free_.push_back(static_cast<std::uint32_t>(rows_.size()));
        rows_.emplace_back(width_);
      }
      row_of_[node] = free_.back();
      free_.pop_back();
    }
    return rows_[row_of_[node]].data();
  }

  void release(std::size_t node) {
    std::fill_n(of(node), width_, Lanes{});
    free_.push_back(std::exchange(row_of_[node], none));
  }

 private:
  static constexpr std::uint32_t none = ~0U;
  std::size_t width_;
  std::vector<std::uint32_t> row_of_;
  std::vector<std::vector<Lanes>> rows_;
  std::vector<std::uint32_t> free_;
};

}  // namespace

Taped Tape::close_node(double value) {
  Taped out(value);
  out.scale = 1;
  out.tape = this;
  out.node = static_cast<std::uint32_t>(first_edge_.size() - 1);
  first_edge_.push_back(edges_.size());
  return out;
}

Taped Tape::input(double value) {
  ++inputs_;
  return close_node(value);
}

Taped Tape::function(double value, const double* slopes, const Taped* arguments,
                     std::size_t count) {
  Tape* tape = nullptr;
  std::size_t only = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (arguments[i].tape == nullptr || slopes[i] == 0) continue;
    tape = arguments[i].tape;
    tape->edges_.push_back({slopes[i] * arguments[i].scale, arguments[i].node});
    only = i;
  }
  if (tape == nullptr) return value;
  if (tape->edges_.size() > tape->first_edge_.back() + 1) return tape->close_node(value);
  tape->edges_.pop_back();
  return arguments[only].mapped(value, slopes[only]);
}

void Tape::output(const Taped& number, std::size_t index) {
  if (number.tape != nullptr)
    outputs_.push_back({{number.scale, number.node}, index, first_edge_.size() - 1});
}

std::vector<std::vector<double>> Tape::pull_back(const std::vector<const double*>& sets) const {
  const std::size_t width = Lanes::blocks(sets.size());
  const std::size_t nodes = first_edge_.size() - 1;
  Adjoints adjoints(nodes, width);
  auto output = outputs_.rbegin();
  for (std::size_t node = nodes; node-- > 0;) {
    for (; output != outputs_.rend() && output->recorded > node; ++output) {
      Lanes* to = adjoints.of(output->edge.node);
      for (std::size_t set = 0; set < sets.size(); ++set)
        to[set / Lanes::count].add(set % Lanes::count,
                                   output->edge.slope * sets[set][output->index]);
    }
    if (node < inputs_ || !adjoints.has(node)) continue;
    const Lanes* from = adjoints.of(node);
    for (std::size_t e = first_edge_[node]; e < first_edge_[node + 1]; ++e) {
      Lanes* to = adjoints.of(edges_[e].node);
      const double slope = edges_[e].slope;
      for (std::size_t block = 0; block < width; ++block) to[block] += slope * from[block];
    }
    adjoints.release(node);
  }
  std::vector<std::vector<double>> out(sets.size(), std::vector<double>(inputs_));
  for (std::size_t input = 0; input < inputs_; ++input) {
    const Lanes* from = adjoints.of(input);
    for (std::size_t set = 0; set < sets.size(); ++set)
      out[set][input] = from[set / Lanes::count].get(set % Lanes::count);
  }
  return out;
}

}  // namespace coarea::detail
