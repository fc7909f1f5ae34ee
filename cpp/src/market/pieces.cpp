#include "market/pieces.hpp"

#include <algorithm>
#include <cmath>

#include "market/positive_matrix.hpp"

namespace coarea::detail {
namespace {

/// A rough smile's detail acts for this share of the time to expiry, or half the time since the
/// expiry before. Until then, detail finer than the smoothing length, in deviations, is left out.
constexpr double rough_share = 0.04;
constexpr double smoothing_length = 0.35;

Rows identity(std::size_t size) {
  Rows rows(size, std::vector<double>(size, 0.0));
  for (std::size_t i = 0; i < size; ++i) rows[i][i] = 1;
  return rows;
}

/// The matrix of a smoothing spline.
Rows smoother(const std::vector<double>& x) {
  Rows mass = identity(x.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    mass[i][i] = (x[std::min(i + 1, x.size() - 1)] - x[i == 0 ? 0 : i - 1]) / 2;
  Rows matrix = mass;
  add_roughness(matrix, x, 2, [](double /*x*/) { return std::pow(smoothing_length, 4); });
  const PositiveMatrix factor(matrix);
  for (std::size_t j = 0; j < x.size(); ++j) {
    const auto column = factor.solve(mass[j]);
    for (std::size_t i = 0; i < x.size(); ++i) matrix[i][j] = column[i];
  }
  return matrix;
}

}  // namespace

Pieces::Pieces(const SplineBasis& basis, double deviation, double start, double expiry,
               const Flattening& flattening, bool rough)
    : rough_(rough),
      ends_(flattening.cut(
          start, rough ? std::max(expiry * (1 - rough_share), (start + expiry) / 2) : expiry)) {
  const auto middle = [&](std::size_t i) {
    return (ends_[i] + (i == 0 ? start : ends_[i - 1])) / 2;
  };
  for (std::size_t i = 0; i < ends_.size(); ++i)
    steepness_.push_back(flattening.steepness(middle(i), middle(ends_.size() - 1)));
  if (rough) ends_.push_back(expiry);
  if (ends_.size() == 1) return;
  std::vector<double> x(basis.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = basis.centre(i) / deviation;
  smoother_ = smoother(x);
}

// Only the smooth part of the shape is narrowed. Detail would be left in two places, which the fit
// could undo only by more detail.
void Pieces::centre_on(const SplineBasis& basis, double log_forward) {
  const std::size_t size = basis.size();
  matrices_.assign(ends_.size(), identity(size));
  for (std::size_t piece = 0; piece < steepness_.size(); ++piece) {
    Rows& matrix = matrices_[piece];
    if (rough_) matrix = smoother_;
    for (std::size_t i = 0; i < size && piece + 1 < steepness_.size(); ++i) {
      const auto here = basis.at(basis.centre(i));
      const auto further =
          basis.at(log_forward + steepness_[piece] * (basis.centre(i) - log_forward));
      for (std::size_t j = 0; j < 4; ++j) {
        for (std::size_t k = 0; k < size; ++k) {
          matrix[i][k] += further.weight[j] * smoother_[further.index[j]][k] -
                          here.weight[j] * smoother_[here.index[j]][k];
        }
      }
    }
  }
}

}  // namespace coarea::detail
