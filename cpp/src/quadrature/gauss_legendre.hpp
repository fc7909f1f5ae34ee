#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace coarea::detail {

struct WeightedPoint {
  double point;
  double weight;
};

/// The Gauss–Legendre rule on [0, 1], in increasing order, by Newton's method on Pₙ.
inline std::vector<WeightedPoint> gauss_legendre(std::size_t points) {
  const auto n = static_cast<double>(points);
  std::vector<WeightedPoint> rule;
  rule.reserve(points);
  for (std::size_t i = 0; i < points; ++i) {
    double x = -std::cos(std::acos(-1.0) * (static_cast<double>(i) + 0.75) / (n + 0.5));
    double slope = 1;
    for (int iteration = 0; iteration < 5; ++iteration) {
      double value = x;
      double previous = 1;
      for (std::size_t degree = 2; degree <= points; ++degree) {
        const auto k = static_cast<double>(degree);
        const double next = ((2 * k - 1) * x * value - (k - 1) * previous) / k;
        previous = value;
        value = next;
      }
      slope = n * (previous - x * value) / (1 - x * x);
      x -= value / slope;
    }
    rule.push_back({(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

}  // namespace coarea::detail
