// Small dense symmetric matrices, row by row.
#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail {

/// The lower factor, or nothing if the matrix is not positive definite to working precision.
std::vector<double> cholesky(const std::vector<double>& matrix, std::size_t n);

/// Replaces x by factor⁻¹ x.
void solve_lower(const std::vector<double>& factor, std::size_t n, double* x);

std::vector<double> inverse_from_cholesky(const std::vector<double>& factor, std::size_t n);

/// Σ a[i] b[i].
double dot(const double* a, const double* b, std::size_t n);

}  // namespace coarea::detail
