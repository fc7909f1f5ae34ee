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

// Cox and de Boor's recursion, written out: it runs at every node of every lattice.
SplineBasis::Point SplineBasis::at(double x) const {
  const std::size_t last = size() - 1;
  if (last == 0 || !(x > padded_[padding - 1])) return {{}, {1}, {}};
  if (x >= padded_[last + padding + 1]) return {{last, last, last, last}, {1}, {}};
  const double* t = &padded_[padding - 1];  // becomes the knot at or below x
  for (std::size_t cells = last + 2; cells > 1; cells -= cells / 2)
    t += t[cells / 2] <= x ? cells / 2 : 0;
  const double width = t[1] - t[0];
  const double lower = (t[1] - x) / (width * (t[1] - t[-1]));
  const double upper = (x - t[0]) / (width * (t[2] - t[0]));
  const double first = (t[1] - x) * lower / (t[1] - t[-2]);
  const double second = ((x - t[-1]) * lower + (t[2] - x) * upper) / (t[2] - t[-1]);
  const double third = (x - t[0]) * upper / (t[3] - t[0]);
  const auto cell = static_cast<std::size_t>(t - padded_.data());
  const auto index = [&](std::size_t i) {
    return std::clamp(cell + i, padding + 1, last + padding + 1) - padding - 1;
  };
  return {{index(0), index(1), index(2), index(3)},
          {(t[1] - x) * first, (x - t[-2]) * first + (t[2] - x) * second,
           (x - t[-1]) * second + (t[3] - x) * third, (x - t[0]) * third},
          {-3 * first, 3 * (first - second), 3 * (second - third), 3 * third}};
}

double SplineBasis::value(const std::vector<double>& coefficients, double x) const {
  const Point point = at(x);
  double sum = 0;
  for (std::size_t i = 0; i < 4; ++i) sum += point.weight[i] * coefficients[point.index[i]];
  return sum;
}

}  // namespace coarea::detail
