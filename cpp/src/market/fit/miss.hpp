// One quote's term in the fit: a robust loss on its miss, in volatility.
#pragma once

#include <vector>

#include "market/fit/evidence.hpp"
#include "market/forward_equation.hpp"

namespace coarea::detail::fitting {

class Miss {
 public:
  /// `shift` adds to the quote's moneyness.
  Miss(const StrikeGrid& grid, const Evidence::Smile& smile, const Evidence::Quote& quote,
       double shift = 0);

  void aim(double vol) { fitted = target_ = vol; }

  /// The loss at these time values, if the quote's error were at least `slack` times the level. The
  /// members below then hold.
  double evaluate(const std::vector<double>& values, double slack);

  Reading reading;
  double fitted = 0;  // the volatility that it implies
  // The loss's derivatives in the time value read.
  double slope = 0;
  double curvature = 0;
  /// Gauss and Newton's part of the curvature, and the more cautious one of reweighted least
  /// squares.
  double positive = 0;
  double reweighted = 0;
  // The derivatives of `slope` in the quote.
  double slope_by_vol = 0;
  double slope_by_error = 0;
  double slope_by_tolerance = 0;

 private:
  /// The volatility that a time value implies, and its two derivatives.
  struct Implied {
    double vol;
    double first;
    double second;
  };
  [[nodiscard]] Implied implied(double value, double guess) const;

  double moneyness_;
  double root_time_;
  double level_;
  double error_;
  double tolerance_;
  double target_;
  double target_by_vol_;
};

}  // namespace coarea::detail::fitting
