// Kernels on columns, whose size is a multiple of `column_grain`. `targets` defines them.
#pragma once

#include <cstddef>

namespace coarea::detail {

inline constexpr std::size_t column_grain = 16;

/// sums += weight × left × right.
void add_products(std::size_t size, double weight, const double* left, const double* right,
                  double* sums);

/// `choose` of exercise.hpp at each node. A node's reach times the change in the gain between its
/// neighbours is that function's `change`.
void choose_on_column(std::size_t size, bool raises, double discount, const double* amounts,
                      const double* reaches, double* values, double* holds);

}  // namespace coarea::detail
