#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace coarea::detail {

using Rows = std::vector<std::vector<double>>;

/// Σ weight(x) × (derivative of the given order)² dx, by differences of the coefficients.
template <class Weight>
void add_roughness(Rows& matrix, const std::vector<double>& x, std::size_t order, Weight weight) {
  for (std::size_t i = 0; i + order < x.size(); ++i) {
    const double a = x[i + 1] - x[i];
    const double length = (x[i + order] - x[i]) / static_cast<double>(order);
    const double b = 2 * length - a;
    const auto row =
        order == 1 ? std::array{-1.0, 1.0, 0.0} : std::array{1 / a, -1 / a - 1 / b, 1 / b};
    const double scale = weight((x[i] + x[i + order]) / 2) / length;
    for (std::size_t j = 0; j <= order; ++j) {
      for (std::size_t k = 0; k <= order; ++k) matrix[i + j][i + k] += scale * row[j] * row[k];
    }
  }
}

}  // namespace coarea::detail
