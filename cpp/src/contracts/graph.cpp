#include "contracts/graph.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>
#include <unordered_set>

#include "contracts/expression.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

using Index = Graph::Index;
using Kind = Expression::Kind;

[[noreturn]] void refuse_condition(const std::string& reason) {
  throw std::invalid_argument(
      "contract has a condition that " + reason +
      ". Unbiased Greeks need each side of a condition's boundary to be a half-line as all prices "
      "rise together: compare a price, a sum or average with weights of one sign, or a maximum or "
      "minimum of those, with a number");
}

class Compiler {
 public:
  Compiler(const std::vector<double>& dates, const std::vector<double>& spot)
      : dates_(dates), spot_(spot) {
    graph_.assets = spot.size();
    graph_.price_nodes = dates.size() * spot.size();
  }

  void add(const CashFlow& source) {
    Graph::Flow flow{
        Graph::minus_infinity, Graph::plus_infinity, source.date, source.weight, 0, {}, {},
        graph_.flow_terms};
    grow(1 + source.conditions.size());
    for (const Comparison& comparison : source.conditions) {
      // A statistic that falls along the fibre is negated, which swaps the sides.
      const bool falls = falls_along_fibre(*comparison.statistic);
      const Index limit = crossing(*comparison.statistic, falls ? -1 : 1,
                                   falls ? -comparison.threshold : comparison.threshold,
                                   comparison.strict != falls);
      const bool is_upper = comparison.negated != falls;
      Index& end = is_upper ? flow.upper : flow.lower;
      end = pair_gate(is_upper, end, limit);
    }
    if (is_empty(flow) || source.weight == 0) return;
    set_amount(flow, *source.amount);
    if (flow.constant == 0 && flow.terms.empty() && flow.kinked.empty()) return;
    graph_.flow_terms += flow.terms.size();
    graph_.longest_kinked = std::max(graph_.longest_kinked, flow.kinked.size());
    graph_.flows.push_back(std::move(flow));
  }

  Graph finish() {
    graph_.smooth = is_smooth();
    return std::move(graph_);
  }

 private:
  /// constant + Σ weight × exp(node) + Σ weight × (a maximum or minimum)
  struct Linear {
    double constant = 0;
    std::vector<Graph::Weighted> nodes;
    std::vector<std::pair<double, const Expression*>> extremes;
  };

  void grow(std::size_t terms) {
    graph_.size += static_cast<double>(terms);
    require_within("the number of terms in the contract", graph_.size, 0, 2 * max_terms);
  }

  // The value of a statistic that reads nothing after today.
  [[nodiscard]] double known(const Expression& e) const {
    if (e.kind == Kind::price) return spot_[e.asset];
    const bool extreme = e.kind == Kind::maximum || e.kind == Kind::minimum;
    double value = extreme ? known(*e.terms[0].child) : e.constant;
    for (std::size_t i = extreme ? 1 : 0; i < e.terms.size(); ++i) {
      const double x = known(*e.terms[i].child);
      if (e.kind == Kind::sum) value += e.terms[i].weight * x;
      if (e.kind == Kind::product) value *= std::pow(x, e.terms[i].weight);
      if (extreme) value = e.kind == Kind::maximum ? std::max(value, x) : std::min(value, x);
    }
    return value;
  }

  [[nodiscard]] Index price_node(const Expression& price) const {
    const auto step = std::lower_bound(dates_.begin(), dates_.end(), price.date - same_date);
    return static_cast<Index>(static_cast<std::size_t>(step - dates_.begin()) * spot_.size() +
                              price.asset);
  }

  // A price or geometric average as weight × exp(node).
  Graph::Weighted exponential(const Expression& e) {
    if (e.kind == Kind::price) return {price_node(e), 1};
    const auto [entry, is_new] =
        blends_.try_emplace(&e, Graph::Weighted{static_cast<Index>(graph_.nodes()), e.constant});
    if (is_new) {
      grow(e.terms.size());
      auto& blend = graph_.blends.emplace_back();
      for (const auto& [power, price] : e.terms) {
        if (price->date > 0) {
          blend.push_back({price_node(*price), power});
        } else {
          entry->second.weight *= std::pow(known(*price), power);
        }
      }
    }
    return entry->second;
  }

  void expand(const Expression& e, double weight, Linear& out) {
    if (weight == 0) return;
    if (e.date == 0) {
      out.constant += weight * known(e);
    } else if (e.kind == Kind::sum) {
      out.constant += weight * e.constant;
      for (const auto& term : e.terms) expand(*term.child, weight * term.weight, out);
    } else if (e.kind == Kind::price || e.kind == Kind::product) {
      const auto [node, scale] = exponential(e);
      out.nodes.push_back({node, weight * scale});
    } else {
      out.extremes.emplace_back(weight, &e);
    }
  }

  Linear expanded(const Expression& e, double weight) {
    Linear out;
    expand(e, weight, out);
    grow(out.nodes.size() + out.extremes.size());
    return out;
  }

  // Judged by its first random term; `crossing` refuses a statistic whose terms disagree.
  static bool falls_along_fibre(const Expression& e) {
    for (const auto& [weight, child] : e.terms) {
      if (child->date > 0 && weight != 0) return (weight < 0) != falls_along_fibre(*child);
    }
    return false;
  }

  // The limit above which weight × e exceeds the threshold.
  Index crossing(const Expression& e, double weight, double threshold, bool strict) {
    const auto key = std::make_tuple(&e, weight, threshold, strict);
    if (const auto found = crossings_.find(key); found != crossings_.end()) return found->second;
    const Linear parts = expanded(e, weight);
    const double rest = threshold - parts.constant;
    Index limit = 0;
    if (parts.nodes.empty() && parts.extremes.empty()) {
      // A fixing on the threshold must not fall either side of it by the rounding of a weight.
      const bool tie = std::abs(rest) <= 1e-13 * std::abs(threshold);
      limit = (tie ? !strict : rest < 0) ? Graph::minus_infinity : Graph::plus_infinity;
    } else if (parts.extremes.empty()) {
      limit = sum_crossing(parts.nodes, rest);
    } else if (parts.extremes.size() == 1 && parts.nodes.empty()) {
      const auto [scale, extreme] = parts.extremes[0];
      std::vector<Index> inputs;
      inputs.reserve(extreme->terms.size());
      for (const auto& term : extreme->terms)
        inputs.push_back(crossing(*term.child, scale, rest, strict));
      // A maximum passes a level as soon as its first input does.
      limit = gate((extreme->kind == Kind::maximum) == (scale > 0), std::move(inputs));
    } else {
      refuse_condition("adds a maximum or minimum to another random term");
    }
    return crossings_[key] = limit;
  }

  Index sum_crossing(const std::vector<Graph::Weighted>& terms, double threshold) {
    for (const auto& term : terms) {
      if (term.weight < 0) refuse_condition("rises with some prices and falls with others");
    }
    if (threshold <= 0) return Graph::minus_infinity;
    const auto limit = static_cast<Index>(graph_.limits);
    if (terms.size() == 1) {
      const double level = std::log(threshold / terms[0].weight);
      const auto [entry, is_new] = node_limits_.try_emplace({terms[0].index, level}, limit);
      if (!is_new) return entry->second;
      graph_.node_crossings.push_back({limit, terms[0].index, level});
    } else {
      Graph::SumCrossing sum{limit, {}, 0, graph_.sum_parts};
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
    }
    ++graph_.limits;
    return limit;
  }

  Index gate(bool lowest, std::vector<Index> inputs) {
    const Index decisive = lowest ? Graph::minus_infinity : Graph::plus_infinity;
    const Index neutral = lowest ? Graph::plus_infinity : Graph::minus_infinity;
    if (std::find(inputs.begin(), inputs.end(), decisive) != inputs.end()) return decisive;
    inputs.erase(std::remove(inputs.begin(), inputs.end(), neutral), inputs.end());
    if (inputs.size() < 2) return inputs.empty() ? neutral : inputs[0];
    grow(inputs.size());
    const auto limit = static_cast<Index>(graph_.limits++);
    graph_.gates.push_back({limit, lowest, std::move(inputs)});
    return limit;
  }

  // Flows whose conditions start alike share these gates.
  Index pair_gate(bool lowest, Index first, Index second) {
    if (first == second) return first;
    if (at_or_below(first, second)) return lowest ? first : second;
    if (at_or_below(second, first)) return lowest ? second : first;
    const auto [entry, is_new] = pair_gates_.try_emplace({lowest, first, second}, 0);
    if (is_new) entry->second = gate(lowest, {first, second});
    return entry->second;
  }

  template <class Item>
  static const Item* find_limit(const std::vector<Item>& items, Index limit) {
    const auto found = std::partition_point(items.begin(), items.end(),
                                            [&](const Item& item) { return item.limit < limit; });
    return found != items.end() && found->limit == limit ? &*found : nullptr;
  }

  // True only where that holds on every path.
  [[nodiscard]] bool at_or_below(Index first, Index second) const {
    if (first == second || first == Graph::minus_infinity || second == Graph::plus_infinity)
      return true;
    const auto* a = find_limit(graph_.node_crossings, first);
    const auto* b = find_limit(graph_.node_crossings, second);
    return a != nullptr && b != nullptr && a->node == b->node && a->level <= b->level;
  }

  // Such as a call struck beyond its knock-out barrier, which is then worth exactly zero.
  [[nodiscard]] bool is_empty(const Graph::Flow& flow) const {
    const auto bounds = [&](Index end, bool lowest) {
      const auto* gate = find_limit(graph_.gates, end);
      return gate != nullptr && gate->lowest == lowest ? gate->inputs.back() : end;
    };
    return at_or_below(bounds(flow.upper, true), flow.lower) ||
           at_or_below(flow.upper, bounds(flow.lower, false));
  }

  void set_amount(Graph::Flow& flow, const Expression& amount) {
    Linear parts = expanded(amount, 1);
    flow.constant = parts.constant;
    flow.terms = std::move(parts.nodes);
    if (!parts.extremes.empty()) record({0, {}, std::move(parts.extremes)}, flow.kinked);
  }

  // Appends the operations that compute a sum, and returns the last.
  Index record(const Linear& parts, std::vector<Graph::Operation>& tape) {
    using Step = Graph::Operation::Kind;
    const auto push = [&](Graph::Operation operation) {
      tape.push_back(std::move(operation));
      return static_cast<Index>(tape.size() - 1);
    };
    std::vector<Graph::Weighted> inputs;
    inputs.reserve(parts.nodes.size() + parts.extremes.size());
    for (const auto& [node, weight] : parts.nodes)
      inputs.push_back({push({Step::node, node, 0, {}}), weight});
    for (const auto& [weight, extreme] : parts.extremes) {
      std::vector<Graph::Weighted> candidates;
      candidates.reserve(extreme->terms.size());
      for (const auto& term : extreme->terms)
        candidates.push_back({record(expanded(*term.child, 1), tape), 1});
      const Step step = extreme->kind == Kind::maximum ? Step::maximum : Step::minimum;
      inputs.push_back({push({step, 0, 0, std::move(candidates)}), weight});
    }
    return push({Step::sum, 0, parts.constant, std::move(inputs)});
  }

  [[nodiscard]] bool is_smooth() const {
    const auto& nodes = graph_.node_crossings;
    const auto& sums = graph_.sum_crossings;
    if (!graph_.gates.empty() || graph_.longest_kinked > 0) return false;
    if (sums.empty()) {
      return std::all_of(nodes.begin(), nodes.end(),
                         [&](const auto& c) { return c.node == nodes[0].node; });
    }
    // Sums of prices that differ only in their threshold.
    const auto& first = sums[0].parts;
    return nodes.empty() && std::all_of(sums.begin(), sums.end(), [&](const auto& sum) {
             return std::equal(first.begin(), first.end(), sum.parts.begin(), sum.parts.end(),
                               [&](const auto& a, const auto& b) {
                                 return a.node == b.node && a.share == b.share &&
                                        a.node < graph_.price_nodes;
                               });
           });
  }

  const std::vector<double>& dates_;
  const std::vector<double>& spot_;
  Graph graph_;
  std::map<const Expression*, Graph::Weighted> blends_;
  std::map<std::tuple<const Expression*, double, double, bool>, Index> crossings_;
  std::map<std::pair<Index, double>, Index> node_limits_;
  std::map<std::tuple<bool, Index, Index>, Index> pair_gates_;
};

template <class Visit>
void for_each_statistic(const Contract& contract, Visit visit) {
  for (const CashFlow& flow : Blocks::flows(contract)) {
    visit(*flow.amount);
    for (const Comparison& comparison : flow.conditions) visit(*comparison.statistic);
  }
}

void collect_dates(const Expression& e, std::unordered_set<const Expression*>& seen,
                   std::vector<double>& dates) {
  if (e.kind == Kind::price) {
    dates.push_back(e.date);
  } else if (e.date > 0 && seen.insert(&e).second) {
    for (const auto& term : e.terms) collect_dates(*term.child, seen, dates);
  }
}

}  // namespace

std::vector<double> dates_of(const Contract& contract, bool with_simulated) {
  std::vector<double> all;
  if (with_simulated) all = Blocks::simulated_dates(contract);
  std::unordered_set<const Expression*> seen;
  for_each_statistic(contract, [&](const Expression& e) { collect_dates(e, seen, all); });
  std::sort(all.begin(), all.end());
  std::vector<double> dates;
  for (const double date : all) {
    if (date - same_date > (dates.empty() ? 0 : dates.back())) dates.push_back(date);
  }
  require_within("the number of dates in the contract", static_cast<double>(dates.size()), 0,
                 max_dates + 1);
  return dates;
}

double last_pay_date(const Contract& contract) {
  double last = 0;
  for (const CashFlow& flow : Blocks::flows(contract)) last = std::max(last, flow.date);
  return last;
}

Graph compile(const Contract& contract, const std::vector<double>& dates,
              const std::vector<double>& spot) {
  for_each_statistic(contract, [&](const Expression& e) {
    if (e.asset < spot.size()) return;
    refuse("each asset in the contract",
           "numbered below the model's " + std::to_string(spot.size()),
           static_cast<double>(e.asset));
  });
  Compiler compiler(dates, spot);
  for (const CashFlow& flow : Blocks::flows(contract)) compiler.add(flow);
  return compiler.finish();
}

}  // namespace coarea::detail
