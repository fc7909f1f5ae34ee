// What the public building blocks hold: a graph of immutable expressions. They share their children
// and may be very deep, so nothing walks them by recursion, or as a tree.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "coarea/contracts.hpp"
#include "coarea/payoff.hpp"

namespace coarea::detail {

/// The most terms in one expression, and cash flows in one contract.
inline constexpr double max_terms = 1e6;
inline constexpr double unbounded = std::numeric_limits<double>::infinity();

struct Expression {
  using Pointer = std::shared_ptr<const Expression>;
  struct Term {
    double weight;
    Pointer child;
  };
  enum class Kind : std::uint8_t {
    price,
    sum,      // constant + Σ weight × child; a number has no terms
    product,  // constant × Π child^weight; every child is a price, and constant > 0
    maximum,
    minimum,
    times,      // terms[0] × terms[1]
    ratio,      // terms[0] / terms[1]
    choice,     // terms[1] where the event terms[0] holds, else terms[2]
    power,      // terms[0]^constant, which is no whole number
    logarithm,  // of terms[0]
    // The chance, given the simulated prices, that the path between them stays in `corridors`.
    survival,
    // Events, worth 1 or 0.
    above,     // terms[0] ≥ constant, or > if strict
    negation,  // of terms[0]
    all,       // with no terms it is `always`, which no other node has as a child
    any,       // and this is `never`
    inside,    // the path stays in `corridors`; `as_of_today` leaves it only in flows `at_exit`
  };

  /// What a statistic may do as one price rises, as bits.
  enum Trend : std::uint8_t { rises = 1, falls = 2, jumps = 4 };

  /// Open bounds on one asset's price from `start` to `end`; 0 and infinity stand for none.
  struct Corridor {
    std::size_t asset;
    double start;
    double end;
    double lower;
    double upper;
  };

  std::vector<Corridor> corridors;
  double constant = 0;
  std::vector<Term> terms;
  Kind kind = Kind::sum;
  bool strict = false;

  // What follows is derived from the above.
  bool continuous = false;  // it reads an `inside` event
  bool undefined = false;   // it divides by the number 0
  bool has_cases = false;   // it reads a comparison that `split_comparisons` rewrites
  bool has_choice = false;
  bool exceeds_lowest = false;
  std::uint8_t trend = 0;
  /// The formulas that its maxima, minima and choices select from, up to 255. Those within a
  /// divisor, power or logarithm are not counted.
  std::uint8_t pieces = 1;
  int depth = 0;
  double date = 0;              // the latest that it reads, or 0
  double earliest = unbounded;  // likewise
  std::size_t asset = 0;        // the highest that it reads
  double lowest = 0;            // bounds on its value
  double highest = 1;

  Expression() = default;
  Expression(const Expression&) = delete;
  Expression& operator=(const Expression&) = delete;
  ~Expression();

  [[nodiscard]] bool is_number() const { return kind == Kind::sum && terms.empty(); }
  [[nodiscard]] bool is_positive() const { return lowest > 0 || (lowest == 0 && exceeds_lowest); }
  /// Whether it is continuous, and every price moves it the same way.
  [[nodiscard]] bool is_monotone() const { return trend == rises || trend == falls; }
  [[nodiscard]] bool is_always() const { return kind == Kind::all && terms.empty(); }
  [[nodiscard]] bool is_never() const { return kind == Kind::any && terms.empty(); }
};

/// The only makers of expressions. Each folds away whatever is already known.
namespace node {

using Pointer = Expression::Pointer;
using Terms = std::vector<Expression::Term>;
using Corridors = std::vector<Expression::Corridor>;

Pointer number(double value);
Pointer price(double date, std::size_t asset);
Pointer sum(double constant, Terms terms);
/// Each child is a price or a positive number.
Pointer product(double constant, Terms terms);
Pointer extreme(Expression::Kind kind, Terms terms);
Pointer times(const Pointer& left, const Pointer& right);
Pointer ratio(const Pointer& left, const Pointer& right);
Pointer choice(const Pointer& event, const Pointer& then, const Pointer& otherwise);
/// The base is not negative, unless the exponent is a whole number.
Pointer power(const Pointer& base, double exponent);
/// Of a positive statistic.
Pointer logarithm(const Pointer& statistic);
Pointer survival(Corridors corridors);

Pointer truth(bool holds);
Pointer above(const Pointer& statistic, double threshold, bool strict);
Pointer negation(const Pointer& event);
/// `all` or `any`.
Pointer junction(Expression::Kind kind, Terms terms);
Pointer inside(const Corridors& corridors);

/// The same operation on other children.
Pointer like(const Expression& e, Terms terms);

/// scale × Π price^weight, where a statistic has that form.
struct Monomial {
  double scale;
  Terms powers;
};
std::optional<Monomial> monomial(const Pointer& statistic);

}  // namespace node

/// Sets a flow's amount and event. One that is never paid keeps its date, with an amount of 0.
void set_payment(CashFlow& flow, Expression::Pointer amount, Expression::Pointer event);

/// Every expression that a contract's flows read, once, after its children.
std::vector<const Expression*> in_order(const Contract& contract);

/// The private members of the public classes.
struct Blocks {
  static Statistic wrap(Expression::Pointer expression) { return Statistic(std::move(expression)); }
  static const Expression::Pointer& expression(const Statistic& s) { return s.expression_; }
  static Condition condition(Expression::Pointer event) {
    Condition condition;
    condition.event_ = std::move(event);
    return condition;
  }
  static Expression::Pointer event(const Condition& c) {
    return c.event_ ? c.event_ : node::truth(true);
  }
  template <class C>
  static auto& claims(C& contract) {
    return contract.claims_;
  }
  template <class C>
  static auto& slips(C& contract) {
    return contract.slips_;
  }
  template <class C>
  static auto& flows(C& contract) {
    return contract.flows_;
  }
  /// Dates on which the path is simulated although no cash flow reads it.
  template <class C>
  static auto& simulated_dates(C& contract) {
    return contract.simulated_dates_;
  }

  struct Window {
    double start;
    double end;
  };
  /// A schedule's checked dates, which may be none. A count runs from `start`.
  static std::vector<double> dates(const char* name, const Schedule& schedule, double maturity,
                                   double start = 0);
  /// A continuous schedule's checked window.
  static std::optional<Window> window(const char* name, const Schedule& schedule, double maturity);
  static double count(const Schedule& schedule) { return schedule.count_.value_or(0); }
};

}  // namespace coarea::detail
