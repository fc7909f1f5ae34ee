#include <cmath>
#include <stdexcept>

#include "base/eigen.hpp"
#include "base/linear_algebra.hpp"
#include "models/builder.hpp"

namespace coarea::detail {
namespace {

// What single precision may leave in an entry.
constexpr double rounding = 1e-6;
// A singular matrix is mixed with this much of the identity, so that it has an inverse.
constexpr double least_eigenvalue = 1e-10;

std::vector<double> symmetric(const std::vector<std::vector<double>>& rows, std::size_t n) {
  require_count("correlation", rows.size(), n);
  for (const auto& row : rows) {
    require_count("each row of correlation", row.size(), n);
    for (const double entry : row) require_finite("correlation", entry);
  }
  std::vector<double> matrix;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      const double mirror = i == j ? 1 : rows[j][i];
      if (std::abs(rows[i][j] - mirror) > rounding)
        refuse("correlation", "symmetric, with ones on the diagonal", rows[i][j]);
      if (std::abs(mirror) > 1 + rounding) refuse("correlation", "from -1 to 1", mirror);
      matrix.push_back(i == j ? 1 : (rows[i][j] + mirror) / 2);
    }
  }
  return matrix;
}

}  // namespace

std::vector<double> checked_correlation(const std::vector<std::vector<double>>& rows,
                                        std::size_t assets) {
  const std::size_t n = assets;
  std::vector<double> matrix = symmetric(rows, n);
  const double least = eigensystem(matrix, n).values.back();
  if (least < -rounding * static_cast<double>(n)) {
    throw std::invalid_argument(
        "correlation must be positive semi-definite, got a least eigenvalue of " + text(least));
  }
  for (std::size_t i = 0; least < least_eigenvalue && i < n * n; ++i) {
    if (i % (n + 1) != 0) matrix[i] *= (1 - least_eigenvalue) / (1 - least);
  }
  return matrix;
}

void set_correlation(Dynamics& dynamics, const std::vector<std::vector<double>>& rows) {
  dynamics.correlation = checked_correlation(rows, dynamics.assets());
  const Cholesky factor(dynamics.correlation, dynamics.assets(), "correlation");
  dynamics.cholesky = factor.dense();
  dynamics.precision = factor.precision();
}

}  // namespace coarea::detail
