#include "runtime/cholesky.hpp"

#include <array>
#include <cmath>

namespace coarea::detail {

// Separate running sums, which the compiler may vectorise without reordering.
double dot(const double* a, const double* b, std::size_t n) {
  std::array<double, 4> sums{};
  std::size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    for (std::size_t j = 0; j < 4; ++j) sums[j] += a[i + j] * b[i + j];
  }
  for (; i < n; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

std::vector<double> cholesky(const std::vector<double>& matrix, std::size_t n) {
  std::vector<double> factor(n * n, 0.0);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double rest = matrix[i * n + j] - dot(&factor[i * n], &factor[j * n], j);
      if (j == i && !(rest > 1e-12 * matrix[i * n + i])) return {};
      factor[i * n + j] = j == i ? std::sqrt(rest) : rest / factor[j * n + j];
    }
  }
  return factor;
}

void solve_lower(const std::vector<double>& factor, std::size_t n, double* x) {
  for (std::size_t i = 0; i < n; ++i) x[i] = (x[i] - dot(&factor[i * n], x, i)) / factor[i * n + i];
}

std::vector<double> inverse_from_cholesky(const std::vector<double>& factor, std::size_t n) {
  std::vector<double> columns(n * n, 0.0);
  for (std::size_t i = 0; i < n; ++i) {
    columns[i * n + i] = 1;
    solve_lower(factor, n, &columns[i * n]);
  }
  std::vector<double> inverse(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j)
      inverse[i * n + j] = dot(&columns[i * n], &columns[j * n], n);
  }
  return inverse;
}

}  // namespace coarea::detail
