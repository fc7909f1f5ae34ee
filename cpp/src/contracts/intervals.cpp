#include "contracts/intervals.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace coarea::detail {
namespace {

using Index = Graph::Index;

template <class Item>
const Item* find_limit(const std::vector<Item>& items, Index limit) {
  const auto found = std::partition_point(items.begin(), items.end(),
                                          [&](const Item& item) { return item.limit < limit; });
  return found != items.end() && found->limit == limit ? &*found : nullptr;
}

// Of the crossings of one node only one can set a gate, and the kernels credit a node once.
std::vector<Index> one_for_each_node(const Graph& graph, bool lowest,
                                     const std::vector<Index>& inputs) {
  std::vector<Index> kept;
  std::unordered_map<Index, std::size_t> places;
  for (const Index input : inputs) {
    const auto* crossing = find_limit(graph.node_crossings, input);
    const std::size_t place = crossing == nullptr
                                  ? kept.size()
                                  : places.try_emplace(crossing->node, kept.size()).first->second;
    if (place == kept.size()) {
      kept.push_back(input);
    } else if ((crossing->level < find_limit(graph.node_crossings, kept[place])->level) == lowest) {
      kept[place] = input;
    }
  }
  return kept;
}

}  // namespace

Index Limits::crossing(Index node, double weight, double threshold) {
  if (threshold <= 0) return Graph::minus_infinity;
  const double level = std::log(threshold / weight);
  const auto limit = static_cast<Index>(graph_.limits);
  // Dates mostly come in order.
  const Index found = node_limits_.try_emplace(node_limits_.end(), {node, level}, limit)->second;
  if (found != limit) return found;
  graph_.node_crossings.push_back({limit, node, level});
  ++graph_.limits;
  return limit;
}

Index Limits::crossing(const std::vector<Graph::Weighted>& terms, double threshold) {
  if (terms.size() == 1) return crossing(terms[0].index, terms[0].weight, threshold);
  if (threshold <= 0) return Graph::minus_infinity;
  const auto limit = static_cast<Index>(graph_.limits++);
  Graph::SumCrossing sum{limit, {}, 0, graph_.sum_parts};
  sum.parts.reserve(terms.size());
  double total = 0;
  for (const auto& [node, weight] : terms) {
    const auto asset = static_cast<Index>(node < graph_.price_nodes ? node % spot_.size() : 0);
    const double size = weight * spot_[asset];
    sum.parts.push_back({node, asset, std::log(weight / threshold), size});
    total += size;
  }
  for (auto& part : sum.parts) {
    part.share /= total;
    sum.offset += part.share * (part.log_weight - std::log(part.share));
  }
  graph_.sum_parts += terms.size();
  graph_.sum_crossings.push_back(std::move(sum));
  return limit;
}

Index Limits::gate(bool lowest, std::vector<Index> inputs) {
  const Index decisive = lowest ? Graph::minus_infinity : Graph::plus_infinity;
  const Index neutral = lowest ? Graph::plus_infinity : Graph::minus_infinity;
  if (std::find(inputs.begin(), inputs.end(), decisive) != inputs.end()) return decisive;
  inputs.erase(std::remove(inputs.begin(), inputs.end(), neutral), inputs.end());
  inputs = one_for_each_node(graph_, lowest, inputs);
  if (inputs.size() < 2) return inputs.empty() ? neutral : inputs[0];
  graph_.size += static_cast<double>(inputs.size());
  const auto limit = static_cast<Index>(graph_.limits++);
  graph_.gates.push_back({limit, lowest, std::move(inputs)});
  return limit;
}

// Flows whose conditions start alike share these gates.
Index Limits::pair_gate(bool lowest, Index first, Index second) {
  if (first == second) return first;
  if (at_or_below(first, second)) return lowest ? first : second;
  if (at_or_below(second, first)) return lowest ? second : first;
  const auto [entry, is_new] = pair_gates_.try_emplace({lowest, first, second}, 0);
  if (is_new) entry->second = gate(lowest, {first, second});
  return entry->second;
}

// True only where that holds on every path.
bool Limits::at_or_below(Index first, Index second) const {
  if (first == second || first == Graph::minus_infinity || second == Graph::plus_infinity)
    return true;
  const auto* a = find_limit(graph_.node_crossings, first);
  const auto* b = find_limit(graph_.node_crossings, second);
  return a != nullptr && b != nullptr && a->node == b->node && a->level <= b->level;
}

// Such as a call struck beyond its knock-out barrier, which is then worth exactly zero.
bool Limits::is_empty(Interval interval) const {
  const auto bounds = [&](Index end, bool lowest) {
    const auto* gate = find_limit(graph_.gates, end);
    return gate != nullptr && gate->lowest == lowest ? gate->inputs.back() : end;
  };
  return at_or_below(bounds(interval.upper, true), interval.lower) ||
         at_or_below(interval.upper, bounds(interval.lower, false));
}

Region Limits::intersection(const Region& first, const Region& second) {
  Region both;
  for (const Interval& a : first) {
    for (const Interval& b : second) {
      const Interval common{pair_gate(false, a.lower, b.lower), pair_gate(true, a.upper, b.upper)};
      if (!is_empty(common)) both.push_back(common);
    }
  }
  return both;
}

Region Limits::complement(Interval interval) {
  Region rest;
  if (interval.lower != Graph::minus_infinity)
    rest.push_back({Graph::minus_infinity, interval.lower});
  if (interval.upper != Graph::plus_infinity)
    rest.push_back({pair_gate(false, interval.lower, interval.upper), Graph::plus_infinity});
  return rest;
}

}  // namespace coarea::detail
