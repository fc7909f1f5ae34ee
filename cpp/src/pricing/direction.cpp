#include "pricing/direction.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"

namespace coarea::detail {
namespace {

Aim normalised(const Dynamics& dynamics, std::vector<double> direction) {
  const std::size_t n = dynamics.assets();
  std::vector<double> dual(direction.size());
  for (std::size_t i = 0; i < dual.size(); ++i) {
    dual[i] = dot(&dynamics.precision[i % n * n], &direction[i - i % n], n);
  }
  const double length = std::sqrt(dot(direction, dual));
  for (double& component : direction) component /= length;
  for (double& component : dual) component /= length;
  return {std::move(direction), std::move(dual)};
}

// Correlation may move an asset against its gradient, and every watched price must follow it.
constexpr double least_share = 0.25;

// The cost of a direction's step: its squared length in the independent normals.
double squared_length(const Dynamics& dynamics, const double* direction) {
  const std::size_t n = dynamics.assets();
  double sum = 0;
  for (std::size_t i = 0; i < n; ++i)
    sum += direction[i] * dot(&dynamics.precision[i * n], direction, n);
  return sum;
}

// Under a singular correlation no asset can be moved alone. This moves each that lags along with
// those that are tied to it, and keeps the result if it is much the cheaper.
void move_together(const Dynamics& dynamics, const double* gradient, double least,
                   double* direction) {
  const std::size_t n = dynamics.assets();
  std::vector<double> moved(n);
  for (std::size_t i = 0; i < n; ++i) moved[i] = dot(&dynamics.correlation[i * n], gradient, n);
  for (int sweep = 0; sweep < 100; ++sweep) {
    bool lagged = false;
    for (std::size_t i = 0; i < n; ++i) {
      const double sign = std::copysign(1.0, gradient[i]);
      if (gradient[i] == 0 || sign * moved[i] > least / 2) continue;
      lagged = true;
      const double lag = sign * least - moved[i];
      for (std::size_t j = 0; j < n; ++j) moved[j] += lag * dynamics.correlation[i * n + j];
    }
    if (lagged) continue;
    if (squared_length(dynamics, direction) > 4 * squared_length(dynamics, moved.data()))
      std::copy(moved.begin(), moved.end(), direction);
    return;
  }
}

}  // namespace

Aim aim_at_step(const Dynamics& dynamics, std::size_t step) {
  const std::size_t n = dynamics.assets();
  std::vector<double> direction(dynamics.typical_variance.size(), 0.0);
  for (std::size_t i = step * n; i < (step + 1) * n; ++i) {
    direction[i] = 1 / std::sqrt(dynamics.typical_variance[i]);
  }
  return normalised(dynamics, std::move(direction));
}

Aim aim_along(const Dynamics& dynamics, const std::vector<double>& gradient) {
  const std::size_t n = dynamics.assets();
  std::vector<double> direction(gradient.size());
  for (std::size_t first = 0; first < gradient.size(); first += n) {
    double largest = 0;
    for (std::size_t i = first; i < first + n; ++i) {
      direction[i] = dot(&dynamics.correlation[(i - first) * n], &gradient[first], n);
      largest = std::max(largest, gradient[i] < 0 ? -direction[i] : direction[i]);
    }
    const double least = least_share * largest;
    bool forced = false;
    for (std::size_t i = first; i < first + n; ++i) {
      const double sign = std::copysign(1.0, gradient[i]);
      if (gradient[i] == 0 || sign * direction[i] >= least) continue;
      direction[i] = sign * least;
      forced = true;
    }
    if (forced) move_together(dynamics, &gradient[first], least, &direction[first]);
  }
  return normalised(dynamics, std::move(direction));
}

}  // namespace coarea::detail
