#include "contracts/expression.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "contracts/outline.hpp"
#include "contracts/totals.hpp"
#include "market/limits.hpp"

namespace coarea::detail {

// A long chain is released by a loop in its first destructor, which the others feed.
Expression::~Expression() {
  constexpr int safe_depth = 64;
  if (depth < safe_depth) return;
  thread_local std::vector<std::vector<Term>>* orphans = nullptr;
  if (orphans != nullptr) {
    orphans->push_back(std::move(terms));
    return;
  }
  std::vector<std::vector<Term>> queue;
  orphans = &queue;
  terms.clear();
  while (!queue.empty()) {
    const std::vector<Term> released = std::move(queue.back());
    queue.pop_back();
  }
  orphans = nullptr;
}

void set_payment(CashFlow& flow, Expression::Pointer amount, Expression::Pointer event) {
  const bool nothing =
      (event && event->is_never()) || (amount->is_number() && amount->constant == 0);
  flow.amount = nothing ? node::number(0) : std::move(amount);
  flow.when = nothing || !event || event->is_always() ? nullptr : std::move(event);
}

namespace node {
namespace {

using Kind = Expression::Kind;

// Longer sums and products nest, so that adding one term at a time takes linear time.
constexpr std::size_t longest_merged_sum = 2;
constexpr std::size_t longest_merged_product = 32;

void note_reading(Expression& e, double earliest, double latest, std::size_t asset) {
  e.date = e.earliest == unbounded ? latest : std::max(e.date, latest);
  e.earliest = std::min(e.earliest, earliest);
  e.asset = std::max(e.asset, asset);
}

std::shared_ptr<Expression> make(Kind kind, double constant, Terms terms) {
  require_within("the number of terms in a statistic", static_cast<double>(terms.size()), 0,
                 max_terms);
  auto e = std::make_shared<Expression>();
  e->kind = kind;
  e->constant = constant;
  e->terms = std::move(terms);
  for (const auto& [weight, child] : e->terms) {
    if (child->earliest != unbounded) note_reading(*e, child->earliest, child->date, child->asset);
    e->depth = std::max(e->depth, child->depth + 1);
    e->continuous = e->continuous || child->continuous;
    e->undefined = e->undefined || child->undefined;
    e->has_cases = e->has_cases || child->has_cases;
    e->has_choice = e->has_choice || child->has_choice || kind == Kind::choice;
  }
  if (kind == Kind::ratio && e->terms[1].child->is_number()) e->undefined = true;
  return e;
}

Pointer bounded(std::shared_ptr<Expression> e, double lowest, double highest) {
  e->lowest = lowest;
  e->highest = highest;
  outline(*e);
  return e;
}

Pointer on_corridors(Kind kind, Corridors corridors) {
  auto e = make(kind, 0, {});
  for (const auto& c : corridors) note_reading(*e, c.start, c.end, c.asset);
  e->corridors = std::move(corridors);
  e->continuous = kind == Kind::inside;
  outline(*e);
  return e;
}

template <class Items, class Test>
void erase_if(Items& items, Test test) {
  items.erase(std::remove_if(items.begin(), items.end(), test), items.end());
}

std::size_t factors(const Expression& e) {
  const bool scaled = e.kind == Kind::sum && e.terms.size() == 1;
  return (scaled ? *e.terms[0].child : e).terms.size();
}

// left × right^sign, which is one monomial if both are.
Pointer multiplied(Kind kind, const Pointer& left, const Pointer& right) {
  const bool is_short = factors(*left) + factors(*right) <= longest_merged_product;
  auto first = is_short ? monomial(left) : std::nullopt;
  const auto second = first ? monomial(right) : std::nullopt;
  if (!first || !second || first->scale == 0 || second->scale == 0) {
    const auto [lowest, highest] =
        kind == Kind::times ? bounds_of_product(*left, *right) : bounds_of_ratio(*left, *right);
    return bounded(make(kind, 0, {{1, left}, {1, right}}), lowest, highest);
  }
  const double sign = kind == Kind::times ? 1 : -1;
  for (const auto& term : second->powers) {
    const auto same = std::find_if(first->powers.begin(), first->powers.end(), [&](const auto& t) {
      return t.child->asset == term.child->asset &&
             std::abs(t.child->date - term.child->date) <= same_date;
    });
    if (same == first->powers.end()) {
      first->powers.push_back({sign * term.weight, term.child});
    } else {
      same->weight += sign * term.weight;
    }
  }
  const double scale = sign > 0 ? first->scale * second->scale : first->scale / second->scale;
  return sum(0, {{scale < 0 ? -1.0 : 1.0, product(std::abs(scale), std::move(first->powers))}});
}

// `ratio` marks as strict the choice that it makes of a divisor that changes sign.
bool has_pole(const Expression& e) { return e.kind == Kind::choice && e.strict; }

// rest + weight × n / d ≥ 0, as rest × d + weight × n against 0 on the side that d gives. A root
// finder cannot cross a pole. Null if no term has one.
Pointer without_pole(const Pointer& statistic, double threshold, bool strict) {
  const bool is_sum = statistic->kind == Kind::sum;
  if (is_sum ? std::none_of(statistic->terms.begin(), statistic->terms.end(),
                            [](const auto& term) { return has_pole(*term.child); })
             : !has_pole(*statistic))
    return nullptr;
  Terms rest = is_sum ? statistic->terms : Terms{{1, statistic}};
  const auto found = std::find_if(rest.begin(), rest.end(),
                                  [](const auto& term) { return has_pole(*term.child); });
  const Expression::Term quotient = std::move(*found);
  rest.erase(found);
  const Pointer& positive = quotient.child->terms[0].child;
  const Pointer level = sum((is_sum ? statistic->constant : 0) - threshold, std::move(rest));
  const Pointer cleared =
      sum(0, {{1, times(level, positive->terms[0].child)},
              {quotient.weight, quotient.child->terms[1].child->terms[0].child}});
  const Pointer rises = junction(Kind::all, {{1, positive}, {1, above(cleared, 0, strict)}});
  const Pointer falls =
      junction(Kind::all, {{1, negation(positive)}, {1, negation(above(cleared, 0, !strict))}});
  return junction(Kind::any, {{1, rises}, {1, falls}});
}

}  // namespace

Pointer number(double value) {
  require_amount("a constant in a statistic", value);
  return bounded(make(Kind::sum, value, {}), value, value);
}

Pointer price(double date, std::size_t asset) {
  if (std::abs(date) <= same_date) date = 0;
  auto e = make(Kind::price, 0, {});
  note_reading(*e, date, date, asset);
  return bounded(std::move(e), 0, unbounded);
}

Pointer sum(double constant, Terms terms) {
  const auto merges = [](const Expression::Term& term) {
    return term.weight == 0 ||
           (term.child->kind == Kind::sum && term.child->terms.size() <= longest_merged_sum);
  };
  if (std::any_of(terms.begin(), terms.end(), merges)) {
    Terms merged;
    for (auto& term : terms) {
      if (!merges(term)) {
        merged.push_back(std::move(term));
      } else if (term.weight != 0) {
        constant += term.weight * term.child->constant;
        for (const auto& [weight, child] : term.child->terms)
          merged.push_back({term.weight * weight, child});
      }
    }
    terms = std::move(merged);
  }
  if (constant == 0 && terms.size() == 1 && terms[0].weight == 1) return terms[0].child;
  if (Pointer capped = as_capped_total(constant, terms)) return capped;
  require_amount("a constant in a statistic", constant);
  double lowest = constant;
  double highest = constant;
  for (const auto& [weight, child] : terms) {
    require_amount("a weight in a statistic", weight);
    lowest += weight * (weight > 0 ? child->lowest : child->highest);
    highest += weight * (weight > 0 ? child->highest : child->lowest);
  }
  // One plus an average of returns is not negative, however its weights round.
  if (lowest < 0 && lowest > -1e-12 * constant) lowest = 0;
  return bounded(make(Kind::sum, constant, std::move(terms)), lowest, highest);
}

Pointer product(double constant, Terms terms) {
  for (const auto& [power, child] : terms) {
    if (child->is_number()) constant *= std::pow(child->constant, power);
  }
  erase_if(terms, [](const auto& term) { return term.weight == 0 || term.child->is_number(); });
  require_positive("the constant in a product of prices", constant);
  if (terms.empty()) return number(constant);
  if (terms.size() == 1 && terms[0].weight == 1) return sum(0, {{constant, terms[0].child}});
  return bounded(make(Kind::product, constant, std::move(terms)), 0, unbounded);
}

Pointer extreme(Kind kind, Terms terms) {
  const auto pick = [&](double a, double b) {
    return kind == Kind::maximum ? std::max(a, b) : std::min(a, b);
  };
  double lowest = terms[0].child->lowest;
  double highest = terms[0].child->highest;
  Pointer best_number;
  for (const auto& [weight, child] : terms) {
    lowest = pick(lowest, child->lowest);
    highest = pick(highest, child->highest);
    if (child->is_number() &&
        (!best_number || pick(child->constant, best_number->constant) != best_number->constant))
      best_number = child;
  }
  if (kind == Kind::maximum && terms.size() == 2 && are_opposite(*terms[0].child, *terms[1].child))
    lowest = std::max(lowest, 0.0);
  if (lowest == highest) return number(lowest);
  erase_if(terms, [&](const auto& t) { return t.child->is_number() && t.child != best_number; });
  if (terms.size() == 1) return terms[0].child;
  return bounded(make(kind, 0, std::move(terms)), lowest, highest);
}

Pointer times(const Pointer& left, const Pointer& right) {
  if (left->is_number()) return sum(0, {{left->constant, right}});
  if (right->is_number()) return sum(0, {{right->constant, left}});
  return multiplied(Kind::times, left, right);
}

// A divisor of 0 is kept, since it may be on the side of a choice that is not taken.
Pointer ratio(const Pointer& left, const Pointer& right) {
  if (right->is_number() && right->constant != 0) return sum(0, {{1 / right->constant, left}});
  if (!(right->lowest < 0 && right->highest > 0)) return multiplied(Kind::ratio, left, right);
  // Even a bounded function of the ratio jumps where the divisor changes sign, so that is made a
  // boundary, with each side's own limit.
  const auto side = [&](double sign) {
    const Pointer size = extreme(Kind::maximum, {{1, sum(0, {{sign, right}})}, {1, number(0)}});
    return sum(0, {{sign, multiplied(Kind::ratio, left, size)}});
  };
  const Pointer positive = above(right, 0, false);
  auto sides = make(Kind::choice, 0, {{1, positive}, {1, side(1)}, {1, side(-1)}});
  sides->strict = positive->kind == Kind::above;
  return bounded(std::move(sides), -unbounded, unbounded);
}

Pointer choice(const Pointer& event, const Pointer& then, const Pointer& otherwise) {
  if (event->is_never()) return otherwise;
  const double lowest = std::min(then->lowest, otherwise->lowest);
  const double highest = std::max(then->highest, otherwise->highest);
  if (event->is_always() || then == otherwise || lowest == highest) return then;
  if (Pointer cap = as_cap(*event, then, otherwise)) return cap;
  const double floor =
      std::min(lowest_given(*event, true, *then), lowest_given(*event, false, *otherwise));
  return bounded(make(Kind::choice, 0, {{1, event}, {1, then}, {1, otherwise}}), floor, highest);
}

Pointer power(const Pointer& base, double exponent) {
  if (exponent == 0) return number(1);
  if (auto factors = monomial(base); factors && factors->scale > 0) {
    for (auto& factor : factors->powers) factor.weight *= exponent;
    return product(std::pow(factors->scale, exponent), std::move(factors->powers));
  }
  if (exponent < 0) return ratio(number(1), power(base, -exponent));
  if (exponent == std::floor(exponent)) {
    const Pointer half = power(base, std::floor(exponent / 2));
    return std::fmod(exponent, 2) == 0 ? times(half, half) : times(times(half, half), base);
  }
  const auto raised = [&](double x) { return std::pow(std::max(x, 0.0), exponent); };
  if (base->is_number()) return number(raised(base->constant));
  return bounded(make(Kind::power, exponent, {{1, base}}), raised(base->lowest),
                 raised(base->highest));
}

Pointer logarithm(const Pointer& statistic) {
  if (statistic->is_number()) return number(std::log(statistic->constant));
  return bounded(make(Kind::logarithm, 0, {{1, statistic}}),
                 std::log(std::max(statistic->lowest, 0.0)), std::log(statistic->highest));
}

Pointer survival(Corridors corridors) { return on_corridors(Kind::survival, std::move(corridors)); }

Pointer truth(bool holds) {
  // Never destroyed, since a thread may still be pricing when the process exits.
  static const Pointer& always = *new Pointer(make(Kind::all, 0, {}));
  static const Pointer& never = *new Pointer(make(Kind::any, 0, {}));
  return holds ? always : never;
}

Pointer above(const Pointer& statistic, double threshold, bool strict) {
  // A fixing on the threshold must not fall either side of it by the rounding of a weight.
  const double tie = 1e-13 * std::abs(threshold);
  const auto passes = [&](double x) { return strict ? x > threshold + tie : x >= threshold - tie; };
  if (passes(statistic->lowest)) return truth(true);
  if (!passes(statistic->highest)) return truth(false);
  if (Pointer cleared = without_pole(statistic, threshold, strict)) return cleared;
  auto e = make(Kind::above, threshold, {{1, statistic}});
  e->strict = strict;
  e->has_cases = e->has_cases || has_few_cases(*statistic);
  return e;
}

Pointer negation(const Pointer& event) {
  if (event->is_always() || event->is_never()) return truth(event->is_never());
  return event->kind == Kind::negation ? event->terms[0].child
                                       : make(Kind::negation, 0, {{1, event}});
}

Pointer junction(Kind kind, Terms terms) {
  const Pointer neutral = truth(kind == Kind::all);
  const Pointer decisive = truth(kind != Kind::all);
  if (std::any_of(terms.begin(), terms.end(), [&](const auto& t) { return t.child == decisive; }))
    return truth(kind != Kind::all);
  erase_if(terms, [&](const auto& term) { return term.child == neutral; });
  if (terms.size() < 2) return terms.empty() ? neutral : terms[0].child;
  return make(kind, 0, std::move(terms));
}

Pointer inside(const Corridors& corridors) {
  // A window of no length is one date.
  Terms events;
  Corridors windows;
  for (auto c : corridors) {
    if (std::abs(c.start) <= same_date) c.start = 0;
    if (c.end - c.start > same_date) {
      if (c.lower > 0 || c.upper < unbounded) windows.push_back(c);
      continue;
    }
    const Pointer fixing = price(c.end, c.asset);
    if (c.lower > 0) events.push_back({1, above(fixing, c.lower, true)});
    if (c.upper < unbounded) events.push_back({1, negation(above(fixing, c.upper, false))});
  }
  if (!windows.empty()) events.push_back({1, on_corridors(Kind::inside, std::move(windows))});
  return junction(Kind::all, std::move(events));
}

Pointer like(const Expression& e, Terms terms) {
  switch (e.kind) {
    case Kind::sum:
      return sum(e.constant, std::move(terms));
    case Kind::product:
      return product(e.constant, std::move(terms));
    case Kind::maximum:
    case Kind::minimum:
      return extreme(e.kind, std::move(terms));
    case Kind::times:
      return times(terms[0].child, terms[1].child);
    case Kind::ratio:
      return ratio(terms[0].child, terms[1].child);
    case Kind::choice:
      return choice(terms[0].child, terms[1].child, terms[2].child);
    case Kind::power:
      return power(terms[0].child, e.constant);
    case Kind::logarithm:
      return logarithm(terms[0].child);
    case Kind::above:
      return above(terms[0].child, e.constant, e.strict);
    case Kind::negation:
      return negation(terms[0].child);
    case Kind::all:
    case Kind::any:
      return junction(e.kind, std::move(terms));
    case Kind::price:
    case Kind::survival:
    case Kind::inside:
      break;
  }
  throw std::logic_error("a leaf has no children to replace");
}

std::optional<Monomial> monomial(const Pointer& statistic) {
  if (statistic->is_number()) return Monomial{statistic->constant, {}};
  const bool scaled =
      statistic->kind == Kind::sum && statistic->terms.size() == 1 && statistic->constant == 0;
  const double scale = scaled ? statistic->terms[0].weight : 1;
  const Pointer& core = scaled ? statistic->terms[0].child : statistic;
  if (core->kind == Kind::price) return Monomial{scale, {{1, core}}};
  if (core->kind == Kind::product) return Monomial{scale * core->constant, core->terms};
  return std::nullopt;
}

}  // namespace node
}  // namespace coarea::detail
