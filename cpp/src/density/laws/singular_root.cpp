// Cholesky's method, taking next the coordinate with the largest share of its variance left.
#include "density/laws/singular_root.hpp"

#include <algorithm>

#include "base/eigen.hpp"

namespace coarea::detail::fibres {
namespace {

[[noreturn]] void refuse_indefinite(const Reals& matrix, std::size_t dim, const std::string& name) {
  constexpr std::size_t quickly_diagonalised = 200;
  std::string least = "a negative eigenvalue";
  if (dim <= quickly_diagonalised) {
    least = "a least eigenvalue of " + text(eigensystem(matrix, dim).values.back());
  }
  throw std::invalid_argument(name + " must be positive definite or semi-definite, got " + least);
}

}  // namespace

Reals singular_root(const Reals& matrix, std::size_t dim, const std::string& name) {
  const auto variance = [&](std::size_t j) { return matrix[j * dim + j]; };
  Reals rest = matrix;
  std::vector<Reals> columns;
  // A variance that is left may be rounding alone, by as much as the most negative one shows.
  for (double noise = 1e-13; columns.size() + 1 < dim;) {
    std::size_t pivot = 0;
    double most = 0;
    for (std::size_t j = 0; j < dim; ++j) {
      const double share = variance(j) > 1e-200 ? rest[j * dim + j] / variance(j) : 0;
      noise = std::max(noise, -10 * share);
      if (share <= most) continue;
      most = share;
      pivot = j;
    }
    if (most <= noise) break;
    Reals& column = columns.emplace_back(&rest[pivot * dim], &rest[pivot * dim] + dim);
    const double deviation = std::sqrt(column[pivot]);
    for (double& entry : column) entry /= deviation;
    for (std::size_t j = 0; j < dim; ++j)
      add_multiple(-column[j], column.data(), &rest[j * dim], dim);
  }
  for (std::size_t n = 0; n < rest.size(); ++n) {
    const double scale = std::sqrt(variance(n / dim)) * std::sqrt(variance(n % dim));
    if (!(std::abs(rest[n]) <= 1e-5 * scale + 1e-200)) refuse_indefinite(matrix, dim, name);
  }
  if (columns.empty()) refuse("the largest variance in " + name, "above 1e-200", variance(0));
  Reals root;
  for (std::size_t j = 0; j < dim; ++j) {
    for (const Reals& column : columns) root.push_back(column[j]);
  }
  return root;
}

}  // namespace coarea::detail::fibres
