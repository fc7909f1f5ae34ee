#include "market/spline.hpp"

#include <algorithm>
#include <utility>

namespace coarea::detail {

SplineBasis::SplineBasis(std::vector<double> knots) : knots_(std::move(knots)), padded_(knots_) {
  const std::size_t n = size();
  const double below = n > 1 ? knots_[1] - knots_[0] : 1;
  const double above = n > 1 ? knots_[n - 1] - knots_[n - 2] : 1;
  for (std::size_t i = 0; i < padding; ++i) {
    padded_.insert(padded_.begin(), padded_.front() - below);
    padded_.push_back(padded_.back() + above);
  }
}

double SplineBasis::centre(std::size_t i) const {
  return (padded_[i + padding - 1] + padded_[i + padding] + padded_[i + padding + 1]) / 3;
}

// Cox and de Boor's recursion.
SplineBasis::Point SplineBasis::at(double x) const {
  const std::size_t last = size() - 1;
  if (last == 0 || !(x > padded_[padding - 1])) return {{}, {1}, {}};
  if (x >= padded_[last + padding + 1]) return {{last, last, last, last}, {1}, {}};
  const auto above = std::upper_bound(padded_.begin(), padded_.end(), x);
  const auto cell = static_cast<std::size_t>(above - padded_.begin()) - 1;
  Point point{{}, {1}, {}};
  for (std::size_t degree = 1; degree <= 3; ++degree) {
    double carried = 0;
    for (std::size_t i = 0; i < degree; ++i) {
      const double right = padded_[cell + i + 1];
      const double left = padded_[cell + i + 1 - degree];
      const double share = point.weight[i] / (right - left);
      point.weight[i] = carried + (right - x) * share;
      carried = (x - left) * share;
      if (degree < 3) continue;
      point.slope[i] -= 3 * share;
      point.slope[i + 1] += 3 * share;
    }
    point.weight[degree] = carried;
  }
  for (std::size_t i = 0; i < 4; ++i)
    point.index[i] = std::clamp(cell + i, padding + 1, last + padding + 1) - padding - 1;
  return point;
}

double SplineBasis::value(const std::vector<double>& coefficients, double x) const {
  const Point point = at(x);
  double sum = 0;
  for (std::size_t i = 0; i < 4; ++i) sum += point.weight[i] * coefficients[point.index[i]];
  return sum;
}

}  // namespace coarea::detail
