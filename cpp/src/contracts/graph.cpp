#include "contracts/graph.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "contracts/expression.hpp"
#include "contracts/intervals.hpp"
#include "contracts/pieces.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

using Index = Graph::Index;
using Kind = Expression::Kind;

// Unwinds the compiler. It never leaves this file.
struct Obstacle : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Bounds the recursion through maxima and minima.
class Nesting {
 public:
  explicit Nesting(int& depth) : depth_(depth) {
    if (++depth_ > 200) throw Obstacle{"nests maxima and minima too deeply"};
  }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;
  ~Nesting() { --depth_; }

 private:
  int& depth_;
};

class Compiler {
 public:
  Compiler(const std::vector<double>& dates, const std::vector<double>& spot, double max_size)
      : dates_(dates), max_size_(max_size), limits_(graph_, spot) {
    graph_.assets = spot.size();
    graph_.price_nodes = dates.size() * spot.size();
  }

  // Each side of a choice in the amount is a flow of its own.
  void add(const CashFlow& source) {
    struct Piece {
      Region paid;
      Scaled amount;
    };
    if (source.at_exit) throw Obstacle{"is monitored continuously"};
    if (source.weight == 0) return;
    std::vector<Piece> pieces{
        {source.when ? region({source.when.get(), true}) : Region(1), {1, source.amount.get()}}};
    while (!pieces.empty()) {
      const Piece piece = std::move(pieces.back());
      pieces.pop_back();
      if (piece.paid.empty()) continue;
      Linear parts = expanded(*piece.amount.second, piece.amount.first);
      for (const Scaled& line : take_broken_lines(parts)) pieces.push_back({piece.paid, line});
      for (const Interval& interval : piece.paid) add_flow(source, interval, parts);
      for (const auto& [weight, choice] : parts.choices) {
        for (const bool holds : {false, true}) {
          const Expression& side = *choice->terms[holds ? 1 : 2].child;
          if (side.is_number() && side.constant == 0) continue;
          const Region& taken = region({choice->terms[0].child.get(), holds});
          pieces.push_back({intersection(piece.paid, taken), {weight, &side}});
        }
      }
    }
  }

  Graph finish() {
    graph_.smooth = is_smooth();
    return std::move(graph_);
  }

 private:
  using Scaled = std::pair<double, const Expression*>;
  /// An event, and whether it holds or fails.
  using Outcome = std::pair<const Expression*, bool>;

  /// constant + Σ weight × exp(node) + Σ weight × (a maximum or minimum) + Σ weight × choice
  struct Linear {
    double constant = 0;
    std::vector<Graph::Weighted> nodes;
    std::vector<Scaled> extremes;
    std::vector<Scaled> choices;
  };

  void grow(std::size_t terms) {
    graph_.size += static_cast<double>(terms);
    spend(0);
  }

  // Shared sums and events can take long to expand even if little comes of them.
  void spend(std::size_t steps) {
    effort_ += static_cast<double>(steps);
    if (graph_.size > max_size_ || effort_ > 4 * max_size_)
      throw Obstacle{"has too many terms once it is written as separate cash flows"};
  }

  static void require_no_choice(const Linear& parts) {
    if (!parts.choices.empty()) throw Obstacle{"has a `where` in a condition, maximum or minimum"};
  }

  // As a choice, such an extreme is integrated exactly and not sampled.
  std::vector<Scaled> take_broken_lines(Linear& parts) {
    std::vector<Scaled> lines;
    for (const auto& [weight, extreme] : std::exchange(parts.extremes, {})) {
      const Expression* line = restated(*extreme, kinks_as_choice);
      (line != nullptr ? lines : parts.extremes)
          .emplace_back(weight, line != nullptr ? line : extreme);
    }
    return lines;
  }

  const Expression* restated(const Expression& e, Expression::Pointer (*rule)(const Expression&)) {
    const auto [entry, is_new] = restated_.try_emplace(&e);
    if (is_new) entry->second = rule(e);
    return entry->second.get();
  }

  void add_flow(const CashFlow& source, Interval paid, const Linear& parts) {
    if (parts.constant == 0 && parts.nodes.empty() && parts.extremes.empty()) return;
    grow(3 + parts.nodes.size());
    Graph::Flow flow{paid.lower,     paid.upper,  source.date, source.weight,
                     parts.constant, parts.nodes, {},          graph_.flow_terms};
    if (!parts.extremes.empty()) record({0, {}, parts.extremes, {}}, flow.kinked);
    graph_.flow_terms += flow.terms.size();
    graph_.longest_kinked = std::max(graph_.longest_kinked, flow.kinked.size());
    graph_.flows.push_back(std::move(flow));
  }

  [[nodiscard]] Index price_node(const Expression& price) const {
    const auto step = std::lower_bound(dates_.begin(), dates_.end(), price.date - same_date);
    return static_cast<Index>(static_cast<std::size_t>(step - dates_.begin()) * graph_.assets +
                              price.asset);
  }

  Index blend(const Expression& product) {
    const auto [entry, is_new] = blends_.try_emplace(&product, static_cast<Index>(graph_.nodes()));
    if (is_new) {
      grow(product.terms.size());
      auto& blend = graph_.blends.emplace_back();
      for (const auto& [power, price] : product.terms) {
        if (power < 0) throw Obstacle{"divides by a price"};
        blend.push_back({price_node(*price), power});
      }
    }
    return entry->second;
  }

  Linear expanded(const Expression& root, double scale) {
    Linear out;
    for (pending_.assign(1, {scale, &root}); !pending_.empty();) {
      const auto [weight, e] = pending_.back();
      pending_.pop_back();
      spend(1);
      if (e->kind == Kind::sum) {
        out.constant += weight * e->constant;
        if (e == &root && e->terms.size() > 2) {  // such as an average
          out.nodes.reserve(e->terms.size());
          pending_.reserve(e->terms.size());
        }
        for (auto term = e->terms.rbegin(); term != e->terms.rend(); ++term)
          pending_.emplace_back(weight * term->weight, term->child.get());
      } else if (e->kind == Kind::price) {
        out.nodes.push_back({price_node(*e), weight});
      } else if (e->kind == Kind::product) {
        out.nodes.push_back({blend(*e), weight * e->constant});
      } else if (e->kind == Kind::maximum || e->kind == Kind::minimum) {
        out.extremes.emplace_back(weight, e);
      } else if (e->kind == Kind::choice) {
        out.choices.emplace_back(weight, e);
      } else if (e->kind == Kind::survival || reads_survival(*e)) {
        throw Obstacle{"is monitored continuously"};
      } else if (e->kind == Kind::power || e->kind == Kind::logarithm) {
        throw Obstacle{"takes a logarithm, or a root of a statistic other than a price"};
      } else if (const Expression* plain = restated(*e, multiplied_out)) {
        pending_.emplace_back(weight, plain);
      } else {
        throw Obstacle{"multiplies or divides by a statistic other than a price"};
      }
    }
    return out;
  }

  // A survival chance is the last factor of its amount.
  static bool reads_survival(const Expression& amount) {
    const Expression* e = &amount;
    while (!e->terms.empty()) e = e->terms.back().child.get();
    return e->kind == Kind::survival;
  }

  Region intersection(const Region& first, const Region& second) {
    spend(first.size() * second.size());
    return limits_.intersection(first, second);
  }

  // The values of z at which an outcome occurs.
  const Region& region(Outcome wanted) {
    for (std::vector<Outcome> stack{wanted}; !stack.empty();) {
      const Outcome outcome = stack.back();
      if (regions_.count(outcome) > 0) {
        stack.pop_back();
        continue;
      }
      const auto needed = missing_inputs(outcome);
      if (needed.empty()) regions_[outcome] = combined(outcome);
      stack.insert(stack.end(), needed.rbegin(), needed.rend());
    }
    return regions_.at(wanted);
  }

  // Whether the outcome is that every child has the same outcome.
  static bool is_unanimous(Outcome outcome) {
    return (outcome.first->kind == Kind::all) == outcome.second;
  }

  [[nodiscard]] std::vector<Outcome> missing_inputs(Outcome outcome) const {
    const auto [e, holds] = outcome;
    std::vector<Outcome> missing;
    const auto need = [&](const Expression* event, bool value) {
      if (regions_.count({event, value}) == 0) missing.emplace_back(event, value);
    };
    if (e->kind == Kind::above) return missing;
    if (e->kind != Kind::negation && !is_unanimous(outcome)) {
      need(e, !holds);
      if (!missing.empty() || regions_.at({e, !holds}).size() < 2) return missing;
    }
    for (const auto& term : e->terms) need(term.child.get(), holds != (e->kind == Kind::negation));
    return missing;
  }

  Region combined(Outcome outcome) {
    const auto [e, holds] = outcome;
    if (e->kind == Kind::above) return half_line(*e, holds);
    if (e->kind == Kind::negation) return regions_.at({e->terms[0].child.get(), !holds});
    Region rest(1);
    if (is_unanimous(outcome)) {
      for (const auto& term : e->terms)
        rest = intersection(rest, regions_.at({term.child.get(), holds}));
      return rest;
    }
    const Region& opposite = regions_.at({e, !holds});
    if (opposite.size() < 2) return opposite.empty() ? rest : limits_.complement(opposite[0]);
    // One part for each child that is the first to have the outcome.
    Region parts;
    for (const auto& term : e->terms) {
      const Region part = intersection(rest, regions_.at({term.child.get(), holds}));
      parts.insert(parts.end(), part.begin(), part.end());
      rest = intersection(rest, regions_.at({term.child.get(), !holds}));
    }
    return parts;
  }

  // A statistic that falls along the fibre is negated, which swaps the sides.
  Region half_line(const Expression& above, bool holds) {
    const Expression& statistic = *above.terms[0].child;
    const bool falls = falls_along_fibre(statistic);
    const double sign = falls ? -1 : 1;
    const Index limit = crossing(statistic, sign, sign * above.constant, above.strict != falls);
    const Interval upwards{limit, Graph::plus_infinity};
    const Interval downwards{Graph::minus_infinity, limit};
    return intersection({holds != falls ? upwards : downwards}, Region(1));
  }

  // Judged by its first random term; `crossing` refuses a statistic whose terms disagree.
  bool falls_along_fibre(const Expression& statistic) {
    bool falls = false;
    for (const Expression* e = &statistic;; spend(1)) {
      const auto random = std::find_if(e->terms.begin(), e->terms.end(),
                                       [](const auto& term) { return !term.child->is_number(); });
      if (random == e->terms.end()) return falls;
      falls = falls != (random->weight < 0);
      e = random->child.get();
    }
  }

  // The limit above which weight × e exceeds the threshold.
  Index crossing(const Expression& e, double weight, double threshold, bool strict) {
    if (e.kind == Kind::price && weight > 0) {  // most of a barrier
      grow(1);
      return limits_.crossing(price_node(e), weight, threshold);
    }
    const auto key = std::make_tuple(&e, weight, threshold, strict);
    if (const auto found = crossings_.find(key); found != crossings_.end()) return found->second;
    const Nesting nesting(depth_);
    const Linear parts = expanded(e, weight);
    require_no_choice(parts);
    grow(parts.nodes.size() + parts.extremes.size());
    const double rest = threshold - parts.constant;
    Index limit = 0;
    if (parts.nodes.empty() && parts.extremes.empty()) {
      // A fixing on the threshold must not fall either side of it by the rounding of a weight.
      const bool tie = std::abs(rest) <= 1e-13 * std::abs(threshold);
      limit = (tie ? !strict : rest < 0) ? Graph::minus_infinity : Graph::plus_infinity;
    } else if (parts.extremes.empty()) {
      for (const auto& term : parts.nodes) {
        if (term.weight < 0)
          throw Obstacle{"has a condition that rises with some prices and falls with others"};
      }
      limit = limits_.crossing(parts.nodes, rest);
    } else if (parts.extremes.size() == 1 && parts.nodes.empty()) {
      const auto [scale, extreme] = parts.extremes[0];
      std::vector<Index> inputs;
      inputs.reserve(extreme->terms.size());
      for (const auto& term : extreme->terms)
        inputs.push_back(crossing(*term.child, scale, rest, strict));
      // A maximum passes a level as soon as its first input does.
      limit = limits_.gate((extreme->kind == Kind::maximum) == (scale > 0), std::move(inputs));
    } else {
      throw Obstacle{"has a condition that adds a maximum or minimum to another random term"};
    }
    return crossings_[key] = limit;
  }

  // Appends the operations that compute a sum, and returns the last.
  Index record(const Linear& parts, std::vector<Graph::Operation>& tape) {
    const Nesting nesting(depth_);
    require_no_choice(parts);
    using Step = Graph::Operation::Kind;
    const auto push = [&](Graph::Operation operation) {
      tape.push_back(std::move(operation));
      return static_cast<Index>(tape.size() - 1);
    };
    grow(parts.nodes.size() + parts.extremes.size());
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
  double max_size_;
  double effort_ = 0;
  int depth_ = 0;
  Graph graph_;
  Limits limits_;
  std::vector<Scaled> pending_;
  std::map<const Expression*, Index> blends_;
  std::map<const Expression*, Expression::Pointer> restated_;
  std::map<std::tuple<const Expression*, double, double, bool>, Index> crossings_;
  std::map<Outcome, Region> regions_;
};

}  // namespace

Compiled compile(const Contract& contract, const std::vector<double>& dates,
                 const std::vector<double>& spot, double max_size) {
  try {
    Compiler compiler(dates, spot, max_size);
    for (const CashFlow& flow : Blocks::flows(contract)) compiler.add(flow);
    return {compiler.finish(), {}};
  } catch (const Obstacle& obstacle) {
    return {std::nullopt, obstacle.what()};
  }
}

}  // namespace coarea::detail
