#pragma once

#include <limits>

namespace coarea {

/// A Monte Carlo estimate. Python calls `standard_error` `stderr`, which is a macro in C++.
struct Estimate {
  double value = 0;
  double standard_error = 0;
  /// Of the Student t law behind a confidence interval.
  double degrees_of_freedom = std::numeric_limits<double>::infinity();
};

}  // namespace coarea
