#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail {

struct Eigensystem {
  std::vector<double> values;   // largest first
  std::vector<double> vectors;  // row by row, with a unit vector in each column
};

/// Of a small symmetric matrix, given row by row, by Jacobi's rotations.
Eigensystem eigensystem(std::vector<double> matrix, std::size_t dim);

}  // namespace coarea::detail
