// What the public building blocks hold.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "coarea/contracts.hpp"
#include "coarea/payoff.hpp"

namespace coarea::detail {

/// The most prices, terms and comparisons in one statistic, and in one contract.
inline constexpr double max_terms = 1e6;

struct Expression {
  using Pointer = std::shared_ptr<const Expression>;
  struct Term {
    double weight;
    Pointer child;
  };
  enum class Kind {
    price,
    sum,      // constant + Σ weight × child; no child is a sum
    product,  // constant × Π child^weight; every child is a price
    maximum,
    minimum,
    times,   // terms[0] × terms[1]
    ratio,   // terms[0] / terms[1]
    choice,  // terms[1] where the event terms[0] holds, else terms[2]
    // The chance, given the simulated prices, that the path between them stays in `corridors`.
    survival,
    // Events, worth 1 or 0.
    above,     // terms[0] ≥ constant, or > if strict
    negation,  // of terms[0]
    all,
    any,
  };

  /// Open bounds on one asset's price from `start` to `end`; 0 and infinity stand for none.
  struct Corridor {
    std::size_t asset;
    double start;
    double end;
    double lower;
    double upper;
  };

  Kind kind = Kind::sum;
  bool strict = false;
  std::vector<Corridor> corridors;
  double constant = 0;
  std::vector<Term> terms;
  double date = 0;        // the latest that it reads
  std::size_t asset = 0;  // the highest that it reads
  double size = 1;
  int depth = 0;
};

/// The private members of the public classes.
struct Blocks {
  static Statistic wrap(Expression::Pointer expression) { return Statistic(std::move(expression)); }
  static const Expression::Pointer& expression(const Statistic& s) { return s.expression_; }
  template <class C>
  static auto& comparisons(C& condition) {
    return condition.comparisons_;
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
  /// A schedule's checked dates, which may be none.
  static std::vector<double> dates(const char* name, const Schedule& schedule, double maturity);
};

/// Σ weight × statistic, in linear time.
Statistic weighted_sum(const std::vector<Statistic>& statistics,
                       const std::vector<double>& weights);

}  // namespace coarea::detail
