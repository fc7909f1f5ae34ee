#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "base/linear_algebra.hpp"

namespace coarea::detail::fitting {

/// Solves with a symmetric matrix, and tells without throwing whether it is positive definite.
class PositiveMatrix {
 public:
  explicit PositiveMatrix(std::vector<std::vector<double>> rows) : factor_(std::move(rows)) {
    for (std::size_t i = 0; i < factor_.size() && positive_; ++i) {
      auto& row = factor_[i];
      for (std::size_t j = 0; j < i; ++j)
        row[j] = (row[j] - dot(row.data(), factor_[j].data(), j)) * factor_[j][j];
      const double pivot = row[i] - dot(row.data(), row.data(), i);
      positive_ = pivot > 0;
      row[i] = 1 / std::sqrt(pivot);
    }
  }

  [[nodiscard]] bool positive() const { return positive_; }

  template <class T>
  [[nodiscard]] std::vector<T> solve(std::vector<T> x) const {
    for (std::size_t i = 0; i < x.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) x[i] += -factor_[i][j] * x[j];
      x[i] = factor_[i][i] * x[i];
    }
    for (std::size_t i = x.size(); i-- > 0;) {
      x[i] = factor_[i][i] * x[i];
      for (std::size_t j = 0; j < i; ++j) x[j] += -factor_[i][j] * x[i];
    }
    return x;
  }

 private:
  std::vector<std::vector<double>> factor_;  // Cholesky's, with the diagonal inverted
  bool positive_ = true;
};

}  // namespace coarea::detail::fitting
