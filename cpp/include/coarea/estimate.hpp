#pragma once

#include <limits>
#include <utility>

namespace coarea {

/// A Monte Carlo estimate. Python calls `standard_error` `stderr`, which is a macro in C++.
struct Estimate {
  double value = 0;
  double standard_error = 0;
  /// Of the Student t law behind a confidence interval.
  double degrees_of_freedom = std::numeric_limits<double>::infinity();

  /// The ends of the two-sided confidence interval at a `level` between 0 and 1.
  [[nodiscard]] std::pair<double, double> interval(double level = 0.95) const;
};

}  // namespace coarea
