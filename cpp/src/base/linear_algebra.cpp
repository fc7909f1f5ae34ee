#include "base/linear_algebra.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/check.hpp"

namespace coarea::detail {

Cholesky::Cholesky(const std::vector<double>& matrix, std::size_t dim, const std::string& name)
    : columns_(dim) {
  for (std::size_t j = 0; j < dim; ++j) {
    std::vector<double> column(matrix.data() + j * dim + j, matrix.data() + (j + 1) * dim);
    for (std::size_t k = 0; k < j; ++k) {
      const auto& earlier = columns_[k];
      for (std::size_t i = j - k; i < earlier.size(); ++i) {
        column[i + k - j] -= earlier[j - k] * earlier[i];
      }
    }
    if (!(column[0] > 1e-14 * matrix[j * dim + j] && column[0] > 1e-200)) {
      throw std::invalid_argument(name + " must be positive definite, got a variance of " +
                                  text(column[0]) + " for coordinate " + std::to_string(j) +
                                  " given those before it");
    }
    const double pivot = std::sqrt(column[0]);
    for (double& entry : column) entry /= pivot;
    while (column.back() == 0) column.pop_back();
    columns_[j] = std::move(column);
  }
}

void Cholesky::add_column(std::size_t j, double times, double* x) const {
  const double* __restrict column = columns_[j].data();
  const std::size_t size = columns_[j].size();
  for (std::size_t i = 0; i < size; ++i) x[j + i] += times * column[i];
}

void Cholesky::add_product(const double* w, double* x) const {
  for (std::size_t j = 0; j < columns_.size(); ++j) add_column(j, w[j], x);
}

std::vector<double> Cholesky::solve(std::vector<double> x) const {
  for (std::size_t j = 0; j < columns_.size(); ++j) {
    if (x[j] == 0) continue;
    const double w = x[j] / columns_[j][0];
    add_column(j, -w, x.data());
    x[j] = w;
  }
  return x;
}

std::vector<double> Cholesky::solve_transposed(std::vector<double> x) const {
  for (std::size_t j = columns_.size(); j-- > 0;) {
    const std::vector<double>& column = columns_[j];
    x[j] = (x[j] - dot(column.data() + 1, x.data() + j + 1, column.size() - 1)) / column[0];
  }
  return x;
}

std::vector<double> Cholesky::dense() const {
  const std::size_t dim = columns_.size();
  std::vector<double> rows(dim * dim, 0.0);
  for (std::size_t j = 0; j < dim; ++j) {
    for (std::size_t i = 0; i < columns_[j].size(); ++i) rows[(j + i) * dim + j] = columns_[j][i];
  }
  return rows;
}

std::vector<double> Cholesky::precision() const {
  std::vector<std::vector<double>> whitened;
  whitened.reserve(columns_.size());
  for (std::size_t j = 0; j < columns_.size(); ++j) {
    std::vector<double> unit(columns_.size(), 0.0);
    unit[j] = 1;
    whitened.push_back(solve(std::move(unit)));
  }
  std::vector<double> rows;
  for (const auto& a : whitened) {
    for (const auto& b : whitened) rows.push_back(dot(a, b));
  }
  return rows;
}

}  // namespace coarea::detail
