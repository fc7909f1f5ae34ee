// The little linear algebra that both engines need.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace coarea::detail {

/// Σ a[i] b[i], in separate running sums that the compiler may vectorise without reordering.
inline double dot(const double* a, const double* b, std::size_t size) {
  double sums[4] = {};
  const std::size_t whole = size - size % 4;
  for (std::size_t i = 0; i < whole; i += 4) {
    for (std::size_t j = 0; j < 4; ++j) sums[j] += a[i + j] * b[i + j];
  }
  for (std::size_t i = whole; i < size; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

inline double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return dot(a.data(), b.data(), a.size());
}

/// A lower factor L, by columns that stop at their last non-zero, so that bands are cheap.
class Cholesky {
 public:
  /// Of a symmetric matrix given row by row, which is refused by name unless positive definite.
  Cholesky(const std::vector<double>& matrix, std::size_t dim, const std::string& name);

  /// x += L w.
  void add_product(const double* w, double* x) const;
  /// L⁻¹ x.
  [[nodiscard]] std::vector<double> solve(std::vector<double> x) const;
  /// L⁻ᵀ x.
  [[nodiscard]] std::vector<double> solve_transposed(std::vector<double> x) const;
  /// L, and the inverse of the matrix, row by row.
  [[nodiscard]] std::vector<double> dense() const;
  [[nodiscard]] std::vector<double> precision() const;

 private:
  void add_column(std::size_t j, double times, double* x) const;

  std::vector<std::vector<double>> columns_;
};

}  // namespace coarea::detail
