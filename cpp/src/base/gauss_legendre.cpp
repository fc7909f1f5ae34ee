#include "base/gauss_legendre.hpp"

#include <cmath>
#include <utility>

namespace coarea::detail {

// Newton's method on the Legendre polynomial.
std::vector<GaussNode> gauss_legendre(std::size_t count) {
  const auto n = static_cast<double>(count);
  std::vector<GaussNode> nodes;
  for (std::size_t k = 0; k < count; ++k) {
    double x = std::cos(std::acos(-1.0) * (static_cast<double>(k) + 0.75) / (n + 0.5));
    double slope = 1;
    for (int round = 0; round < 5; ++round) {
      double lower = 1;
      double value = x;
      for (std::size_t degree = 2; degree <= count; ++degree) {
        const auto d = static_cast<double>(degree);
        lower = std::exchange(value, ((2 * d - 1) * x * value - (d - 1) * lower) / d);
      }
      slope = n * (x * value - lower) / (x * x - 1);
      x -= value / slope;
    }
    nodes.push_back({(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

}  // namespace coarea::detail
