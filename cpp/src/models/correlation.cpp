#include <cmath>

#include "base/linear_algebra.hpp"
#include "models/builder.hpp"

namespace coarea::detail {

void set_correlation(Dynamics& dynamics, const std::vector<std::vector<double>>& rows) {
  const std::size_t n = dynamics.assets();
  require_count("correlation", rows.size(), n);
  for (const auto& row : rows) require_count("each row of correlation", row.size(), n);
  dynamics.correlation.clear();
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      const double mirror = i == j ? 1 : rows[j][i];
      require_finite("correlation", rows[i][j]);
      if (std::abs(rows[i][j] - mirror) > 1e-10) {
        refuse("correlation", "symmetric, with ones on the diagonal", rows[i][j]);
      }
      dynamics.correlation.push_back(rows[i][j]);
    }
  }
  const Cholesky factor(dynamics.correlation, n, "correlation");
  dynamics.cholesky = factor.dense();
  dynamics.precision = factor.precision();
}

}  // namespace coarea::detail
