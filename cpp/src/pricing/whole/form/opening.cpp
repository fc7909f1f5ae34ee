#include "pricing/whole/form/opening.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "contracts/cancellable.hpp"
#include "contracts/degree.hpp"
#include "contracts/walk.hpp"
#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

using Rule = Reference::Rule;

// The last date of the first thing that a later price is measured against, or 0.
double end_of_opening(const std::vector<const Expression*>& nodes) {
  for (const Expression* e : nodes) {
    if (e->kind == Expression::Kind::ratio) return e->terms[1].child->date;
    if (e->kind != Expression::Kind::sum && e->kind != Expression::Kind::product) continue;
    const auto last = std::max_element(e->terms.begin(), e->terms.end(), [](auto& a, auto& b) {
      return a.child->date < b.child->date;
    });
    double end = 0;
    for (const auto& [weight, child] : e->terms) {
      if (weight * last->weight < 0 && child->date < e->date) end = std::max(end, child->date);
    }
    if (end > 0) return end;
  }
  return 0;
}

double total_weight(const Reference& reference) {
  double total = 0;
  for (const auto& [date, weight] : reference.weights) total += weight;
  return total;
}

bool are_multiples(const Reference& left, const Reference& right) {
  const double ratio = total_weight(right) / total_weight(left);
  const auto same = [&](const auto& a, const auto& b) {
    return std::abs(a.first - b.first) <= same_date && nearly_equal(ratio * a.second, b.second);
  };
  return left.rule == right.rule && left.bound == right.bound &&
         std::equal(left.weights.begin(), left.weights.end(), right.weights.begin(),
                    right.weights.end(), same);
}

/// Finds the one reference through which all the dates up to `end` are read.
class ReferenceFinder {
 public:
  explicit ReferenceFinder(double end) : end_(end) {}

  /// Each takes a node after its children, and is false if that rules the form out.
  bool visit(const Expression& e) {
    if (!e.corridors.empty()) return e.earliest > end_ + same_date;
    if (is_early(e)) {
      auto reading = e.kind == Kind::price ? Reading{{Rule::mean, {{e.date, 1}}}, true} : read(e);
      if (reading) readings_.emplace(&e, std::move(*reading));
      return reading && (effort_ += readings_.at(&e).of.weights.size()) < most_effort;
    }
    const auto reads_early = [&](const auto& term) { return is_early(*term.child); };
    if (std::none_of(e.terms.begin(), e.terms.end(), reads_early)) return true;
    const auto reading = is_smooth(e) ? read(e) : std::nullopt;
    return reading && agrees(reading->of);
  }
  bool visit_amount(const Expression& e) { return !is_early(e) || agrees(readings_.at(&e).of); }

  std::optional<Reference> found;

 private:
  using Kind = Expression::Kind;
  static constexpr std::size_t most_effort = 200'000;

  /// A smooth function of a reference. It may be that reference itself, but for a constant.
  struct Reading {
    Reference of;
    bool is_itself;
  };

  static bool is_smooth(const Expression& e) {
    return e.kind == Kind::sum || e.kind == Kind::product || e.kind == Kind::times ||
           e.kind == Kind::ratio || e.kind == Kind::power || e.kind == Kind::logarithm;
  }
  [[nodiscard]] bool is_early(const Expression& e) const {
    return e.earliest != unbounded && e.date <= end_ + same_date;
  }

  bool agrees(const Reference& reference) {
    if (!found) found = reference;
    return are_multiples(*found, reference);
  }

  // Of a node's early children.
  [[nodiscard]] std::optional<Reading> read(const Expression& e) const {
    if (e.kind == Kind::maximum || e.kind == Kind::minimum) return read_extreme(e);
    if (!is_smooth(e)) return std::nullopt;
    std::vector<std::pair<double, const Reading*>> parts;
    bool is_mean = e.kind == Kind::sum;
    for (const auto& [weight, child] : e.terms) {
      if (!is_early(*child)) continue;
      const Reading& part = *parts.emplace_back(weight, &readings_.at(child.get())).second;
      is_mean = is_mean && part.is_itself && part.of.rule == Rule::mean;
    }
    if (!is_mean) {
      const Reference& first = parts[0].second->of;
      const auto is_alike = [&](const auto& part) { return are_multiples(first, part.second->of); };
      if (!std::all_of(parts.begin(), parts.end(), is_alike)) return std::nullopt;
      return Reading{first, false};
    }
    Reading sum{{}, true};
    for (const auto& [weight, part] : parts) {
      for (const auto& [date, share] : part->of.weights) sum.of.weights[date] += weight * share;
    }
    return sum;
  }

  [[nodiscard]] std::optional<Reading> read_extreme(const Expression& e) const {
    const bool lowest = e.kind == Kind::minimum;
    Reference all{lowest ? Rule::lowest : Rule::highest, {}};
    const auto bound_by = [&](double number) {
      if (!all.bound || (number < *all.bound) == lowest) all.bound = number;
    };
    for (const auto& [weight, child] : e.terms) {
      if (child->is_number()) {
        bound_by(child->constant);
        continue;
      }
      if (child->kind != Kind::price && child->kind != e.kind) return std::nullopt;
      const Reference& own = readings_.at(child.get()).of;
      all.weights.insert(own.weights.begin(), own.weights.end());
      if (own.bound) bound_by(*own.bound);
    }
    if (all.bound && !(*all.bound > 0)) return std::nullopt;
    return Reading{std::move(all), true};
  }

  double end_;
  std::size_t effort_ = 0;
  std::unordered_map<const Expression*, Reading> readings_;
};

}  // namespace

std::shared_ptr<const Opening> Opening::of(const Contract& contract) {
  const auto nodes = in_order(contract);
  const double end = end_of_opening(nodes);
  if (end <= 0) return nullptr;
  std::optional<std::size_t> asset;
  ReferenceFinder finder(end);
  for (const Expression* e : nodes) {
    if (e->kind == Expression::Kind::price && !asset) asset = e->asset;
    if ((e->kind == Expression::Kind::price && e->asset != asset) || !finder.visit(*e))
      return nullptr;
  }
  for (const CashFlow& flow : Blocks::flows(contract)) {
    if (flow.is_exercise && fixed_on(flow) <= end + same_date) return nullptr;
    if (!finder.visit_amount(*flow.amount)) return nullptr;
  }
  if (!finder.found || !asset) return nullptr;
  Reference reference = std::move(*finder.found);
  const double total = reference.rule == Rule::mean ? total_weight(reference) : 1;
  double before = 0;
  for (auto& [date, weight] : reference.weights) {
    weight /= total;
    if (!(weight > 0 && weight < unbounded) || date <= before + same_date) return nullptr;
    before = date;
  }
  return std::make_shared<Opening>(contract, *asset, std::move(reference));
}

Opening::Opening(Contract contract, std::size_t asset, Reference reference)
    : contract_(std::move(contract)),
      asset_(asset),
      reference_(std::move(reference)),
      degree_(degree_in(contract_, asset)) {}

// If every price of the opening is one number, then so is their mean, lowest or highest.
Automaton Opening::given(double reference) const {
  const double end = reference_.end();
  const Expression::Pointer number = node::number(reference);
  const auto fixed = [&](const Expression::Pointer& leaf) {
    return leaf->date <= end + same_date ? number : leaf;
  };
  Contract known = contract_;
  rewrite_flows(known, {[](const Expression& e) { return e.earliest != unbounded; }, fixed});
  for (CashFlow& flow : Blocks::flows(known)) {
    if (fixed_on(flow) <= end + same_date) flow.right = nullptr;
  }
  Automaton automaton = automaton_of(known);
  if (automaton.steps.empty()) return automaton;
  if (automaton.assets != std::vector{asset_}) throw Obstacle("reads a reference of another asset");
  automaton.steps[0].start = end;
  return automaton;
}

}  // namespace coarea::detail::whole
