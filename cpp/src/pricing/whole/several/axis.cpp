#include "pricing/whole/several/axis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/diffusion/moves.hpp"

namespace coarea::detail::whole {

Axis::Axis(std::vector<double> prices, double offset)
    : prices_(std::move(prices)), offset_(offset) {
  knots_.assign(4, std::log(prices_.front() + offset_));
  for (std::size_t i = 2; i + 2 < size(); ++i) knots_.push_back(std::log(prices_[i] + offset_));
  knots_.insert(knots_.end(), 4, std::log(prices_.back() + offset_));
}

// Cox and de Boor's recursion.
Axis::Point Axis::at(double price) const {
  if (price <= prices_.front()) return {0, {1, 0, 0, 0}};
  if (price >= prices_.back()) return {size() - 4, {0, 0, 0, 1}};
  const double z = std::log(price + offset_);
  const auto first = static_cast<std::size_t>(
      std::upper_bound(knots_.begin() + 4, knots_.end() - 4, z) - knots_.begin() - 4);
  Point point{first, {1}};
  for (std::size_t degree = 1; degree <= 3; ++degree) {
    double from_left = 0;
    for (std::size_t i = 0; i < degree; ++i) {
      const double high = knots_[first + 4 + i];
      const double low = knots_[first + 4 + i - degree];
      const double rising = point.weights[i] * (z - low) / (high - low);
      point.weights[i] += from_left - rising;
      from_left = rising;
    }
    point.weights[degree] = from_left;
  }
  return point;
}

// The matrix of the B-splines at the nodes is banded and totally positive, so needs no pivoting.
std::vector<double> Axis::interpolation() const {
  const std::size_t n = size();
  const std::size_t width = padded(n);
  std::vector<double> transposed(n * n);
  std::vector<double> inverse(n * width);
  for (std::size_t i = 0; i < n; ++i) {
    const Point point = at(prices_[i]);
    for (std::size_t k = 0; k < 4; ++k) transposed[(point.first + k) * n + i] = point.weights[k];
    inverse[i * width + i] = 1;
  }
  const auto eliminate = [&](std::size_t row, std::size_t pivot) {
    const double multiple = transposed[row * n + pivot] / transposed[pivot * n + pivot];
    for (std::size_t j = 0; j < n && multiple != 0; ++j) {
      transposed[row * n + j] -= multiple * transposed[pivot * n + j];
      inverse[row * width + j] -= multiple * inverse[pivot * width + j];
    }
  };
  for (std::size_t pivot = 0; pivot < n; ++pivot) {
    for (std::size_t row = pivot + 1; row < std::min(pivot + 4, n); ++row) eliminate(row, pivot);
  }
  for (std::size_t pivot = n; pivot-- > 0;) {
    for (std::size_t row = pivot < 3 ? 0 : pivot - 3; row < pivot; ++row) eliminate(row, pivot);
    for (std::size_t j = 0; j < n; ++j) inverse[pivot * width + j] /= transposed[pivot * n + pivot];
  }
  return inverse;
}

}  // namespace coarea::detail::whole
