#include "base/eigen.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace coarea::detail {

Eigensystem eigensystem(std::vector<double> matrix, std::size_t dim) {
  std::vector<double> vectors(dim * dim, 0.0);
  for (std::size_t i = 0; i < dim; ++i) vectors[i * dim + i] = 1;
  const auto at = [&](std::size_t i, std::size_t j) -> double& { return matrix[i * dim + j]; };
  bool moved = true;
  for (int sweep = 0; moved && sweep < 50; ++sweep) {
    moved = false;
    for (std::size_t p = 0; p < dim; ++p) {
      for (std::size_t q = p + 1; q < dim; ++q) {
        if (std::abs(at(p, q)) <= 1e-17 * (std::abs(at(p, p)) + std::abs(at(q, q)))) continue;
        moved = true;
        const double angle = std::atan(2 * at(p, q) / (at(p, p) - at(q, q))) / 2;
        const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& x, double& y) {
          const double old = x;
          x = c * old + s * y;
          y = c * y - s * old;
        };
        for (std::size_t k = 0; k < dim; ++k) rotate(at(k, p), at(k, q));
        for (std::size_t k = 0; k < dim; ++k) rotate(at(p, k), at(q, k));
        for (std::size_t k = 0; k < dim; ++k) rotate(vectors[k * dim + p], vectors[k * dim + q]);
        at(p, q) = at(q, p) = 0;
      }
    }
  }
  std::vector<std::size_t> order(dim);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return at(a, a) > at(b, b); });
  Eigensystem system{std::vector<double>(dim), vectors};
  for (std::size_t j = 0; j < dim; ++j) {
    system.values[j] = at(order[j], order[j]);
    for (std::size_t i = 0; i < dim; ++i) system.vectors[i * dim + j] = vectors[i * dim + order[j]];
  }
  return system;
}

}  // namespace coarea::detail
