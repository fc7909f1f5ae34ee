#include "pricing/whole/one/kernels.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(void, add_products,
              (std::size_t size, double weight, const double* left, const double* right,
               double* sums),
              (size, weight, left, right, sums))
COAREA_KERNEL(void, choose_on_column,
              (std::size_t size, bool raises, double discount, const double* amounts,
               const double* reaches, double* values, double* holds),
              (size, raises, discount, amounts, reaches, values, holds))
COAREA_KERNEL(void, prepare_stride,
              (std::size_t nodes, const double* from_below, const double* from_above,
               const double* scales, double* table),
              (nodes, from_below, from_above, scales, table))
COAREA_KERNEL(void, take_stride,
              (std::size_t nodes, const double* table, std::size_t substeps, double* values),
              (nodes, table, substeps, values))

}  // namespace coarea::detail
