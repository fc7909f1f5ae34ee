#include "coarea/estimate.hpp"

#include <cmath>

#include "base/check.hpp"

namespace coarea {
namespace {

// Student's density, but for its constant.
double student_density(double t, double freedom) {
  if (std::isinf(freedom)) return std::exp(-t * t / 2);
  return std::exp(-(freedom + 1) / 2 * std::log1p(t * t / freedom));
}

// Its integral from t on, by Simpson's rule in the angle whose tangent is t.
double student_tail(double t, double freedom) {
  constexpr int intervals = 512;
  const double start = std::atan(t);
  const double width = (std::atan(HUGE_VAL) - start) / intervals;
  double sum = 0;
  for (int i = 0; i <= intervals; ++i) {
    const double x = std::tan(start + i * width);
    const double weight = i == 0 || i == intervals ? 1 : 2 + 2 * (i % 2);
    sum += weight * student_density(x, freedom) * (1 + x * x);
  }
  return sum * width / 3;
}

}  // namespace

std::pair<double, double> Estimate::interval(double level) const {
  if (!(level > 0 && level < 1)) detail::refuse("level", "between 0 and 1", level);
  if (!(degrees_of_freedom >= 1))
    detail::refuse("degrees_of_freedom", "at least 1", degrees_of_freedom);
  // The tail is convex, so Newton's method rises to the quantile from 0.
  constexpr double settled = 1e-10;
  const double tail = (1 - level) * student_tail(0, degrees_of_freedom);
  double t = 0;
  double step = 1;
  while (step > settled * t) {
    step = (student_tail(t, degrees_of_freedom) - tail) / student_density(t, degrees_of_freedom);
    t += step;
  }
  return {value - t * standard_error, value + t * standard_error};
}

}  // namespace coarea
