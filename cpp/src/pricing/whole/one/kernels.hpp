// Kernels on columns, whose size is a multiple of `column_grain`. `targets` defines them.
#pragma once

#include <cstddef>

namespace coarea::detail {

inline constexpr std::size_t column_grain = 8;

/// sums += weight × left × right.
void add_products(std::size_t size, double weight, const double* left, const double* right,
                  double* sums);

/// Takes the better of each value and its discounted amount, and gives the chance of holding on
/// unless `holds` is null. As in exercise.hpp, the kink is rounded over about one spacing. A node's
/// reach is its spacing, over the distance between its neighbours.
void choose_on_column(std::size_t size, bool raises, double discount, const double* amounts,
                      const double* reaches, double* values, double* holds);

/// A stride's table is this many columns long, and is aligned to `column_grain` numbers.
inline constexpr std::size_t stride_table_columns = 9;

/// For solves of the form scale × (y + z - b), where y = b + from_below × (y at the node below),
/// and z is the same from above.
void prepare_stride(std::size_t nodes, const double* from_below, const double* from_above,
                    const double* scales, double* table);
/// Carries values back by substeps of moves.hpp.
void take_stride(std::size_t nodes, const double* table, std::size_t substeps, double* values);

}  // namespace coarea::detail
