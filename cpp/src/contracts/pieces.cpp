#include "contracts/pieces.hpp"

#include <algorithm>
#include <cmath>

#include "contracts/outline.hpp"
#include "contracts/walk.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

using Pointer = Expression::Pointer;
using Kind = Expression::Kind;

/// intercept + slope × x, up to `end`.
struct Segment {
  double end;
  double slope;
  double intercept;
};
/// From minus to plus infinity. Empty for a statistic that is no broken line.
using BrokenLine = std::vector<Segment>;

void extend(BrokenLine& line, const Segment& next) {
  if (!line.empty() && line.back().slope == next.slope && line.back().intercept == next.intercept)
    line.pop_back();
  line.push_back(next);
}

// a + weight × b, or the higher or the lower of the two.
BrokenLine combined(Kind kind, const BrokenLine& first, double weight, const BrokenLine& second) {
  BrokenLine line;
  double start = -unbounded;
  for (auto a = first.begin(), b = second.begin(); a != first.end() && b != second.end();) {
    const double end = std::min(a->end, b->end);
    if (kind == Kind::sum) {
      extend(line, {end, a->slope + weight * b->slope, a->intercept + weight * b->intercept});
    } else {
      const bool parallel = a->slope == b->slope;
      const bool a_ends_higher = parallel ? a->intercept > b->intercept : a->slope > b->slope;
      const bool a_ends = a_ends_higher == (kind == Kind::maximum);
      const Segment& early = a_ends ? *b : *a;
      const Segment& late = a_ends ? *a : *b;
      const double kink =
          parallel ? -unbounded : (b->intercept - a->intercept) / (a->slope - b->slope);
      if (kink > start) extend(line, {std::min(kink, end), early.slope, early.intercept});
      if (kink < end) extend(line, {end, late.slope, late.intercept});
    }
    start = end;
    if (a->end == end) ++a;
    if (b->end == end) ++b;
  }
  return line;
}

class BrokenLineReader {
 public:
  /// The x of the lines that have been read.
  Pointer variable;

  BrokenLine read(const Expression& e, int depth = 0) {
    constexpr int deepest = 16;
    const bool is_sum = e.kind == Kind::sum;
    if (depth > deepest || !(is_sum || e.kind == Kind::maximum || e.kind == Kind::minimum))
      return {};
    BrokenLine line{{unbounded, 0, e.constant}};
    for (std::size_t i = 0; i < e.terms.size() && !line.empty(); ++i) {
      const BrokenLine term = of_term(e.terms[i].child, depth + 1);
      line = is_sum || i > 0 ? combined(e.kind, line, e.terms[i].weight, term) : term;
    }
    return line;
  }

  BrokenLine of_term(const Pointer& e, int depth) {
    if (e->pieces > 1 || (e->kind == Kind::sum && e->terms.size() < 2)) return read(*e, depth);
    if (!variable) variable = e;
    const bool same_price = e->kind == Kind::price && variable->kind == Kind::price &&
                            e->asset == variable->asset &&
                            std::abs(e->date - variable->date) <= same_date;
    if (!e->is_monotone() || !(e == variable || same_price)) return {};
    return {{unbounded, 1, 0}};
  }
};

// Null unless it has no jump.
Pointer as_kink(const Pointer& event, const Pointer& then, const Pointer& otherwise) {
  if (event->kind == Kind::negation) return as_kink(event->terms[0].child, otherwise, then);
  if (event->kind != Kind::above) return nullptr;
  BrokenLineReader reader;
  std::vector<Segment> lines;
  for (const Pointer& e : {event->terms[0].child, then, otherwise}) {
    const BrokenLine line = e->pieces == 1 ? reader.of_term(e, 0) : BrokenLine{};
    if (line.empty()) return nullptr;
    lines.push_back(line[0]);
  }
  const double x = (event->constant - lines[0].intercept) / lines[0].slope;
  const double bend = lines[1].slope - lines[2].slope;
  if (!(std::abs(bend * x + lines[1].intercept - lines[2].intercept) <= 1e-14 * std::abs(bend * x)))
    return nullptr;
  return node::extreme(bend * lines[0].slope > 0 ? Kind::maximum : Kind::minimum,
                       {{1, then}, {1, otherwise}});
}

Pointer without_choice(const Expression& e, node::Terms terms) {
  const Pointer remade = node::like(e, std::move(terms));
  const Pointer product = multiplied_out(*remade);
  const Expression& choice = product ? *product : *remade;
  const Pointer kink =
      choice.kind != Kind::choice
          ? nullptr
          : as_kink(choice.terms[0].child, choice.terms[1].child, choice.terms[2].child);
  return kink ? kink : remade;
}

}  // namespace

Contract with_choices_as_kinks(Contract contract) {
  rewrite_flows(contract,
                {[](const Expression& e) { return e.has_choice; }, nullptr, without_choice});
  return contract;
}

Pointer kinks_as_choice(const Expression& extreme) {
  if (extreme.pieces > most_pieces) return nullptr;
  BrokenLineReader reader;
  Pointer choice;
  double start = -unbounded;
  for (const auto [end, slope, intercept] : reader.read(extreme)) {
    if (!reader.variable || std::max(std::abs(slope), std::abs(intercept)) > max_amount)
      return nullptr;
    const Pointer piece = node::sum(intercept, {{slope, reader.variable}});
    choice =
        choice ? node::choice(node::above(reader.variable, start, false), piece, choice) : piece;
    start = end;
  }
  return choice;
}

Pointer multiplied_out(const Expression& product) {
  if (product.kind != Kind::times) return nullptr;
  const std::size_t side = product.terms[0].child->trend == Expression::jumps ? 0 : 1;
  const Expression& steps = *product.terms[side].child;
  const Pointer& other = product.terms[1 - side].child;
  if (steps.trend != Expression::jumps) return nullptr;
  const auto times_other = [&](std::size_t i) { return node::times(steps.terms[i].child, other); };
  if (steps.kind == Kind::choice)
    return node::choice(steps.terms[0].child, times_other(1), times_other(2));
  if (steps.kind == Kind::times) return node::times(steps.terms[0].child, times_other(1));
  if (steps.kind != Kind::sum) return nullptr;
  if (const auto& [weight, only] = steps.terms[0];
      steps.terms.size() == 1 && only->kind == Kind::choice) {
    const auto outcome = [&, factor = weight](const Expression::Term& term) {
      return node::times(node::sum(steps.constant, {{factor, term.child}}), other);
    };
    return node::choice(only->terms[0].child, outcome(only->terms[1]), outcome(only->terms[2]));
  }
  node::Terms terms{{steps.constant, other}};
  for (std::size_t i = 0; i < steps.terms.size(); ++i)
    terms.push_back({steps.terms[i].weight, times_other(i)});
  return node::sum(0, std::move(terms));
}

}  // namespace coarea::detail
