#include "pricing/whole/several/kernels.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(void, multiply_matrices, (const MatrixProduct& product), (product))
COAREA_KERNEL(void, add_dots, (const RowDots& dots), (dots))
COAREA_KERNEL(void, add_multiple, (double* to, double weight, const double* from, std::size_t size),
              (to, weight, from, size))
COAREA_KERNEL(void, add_masked,
              (double* to, const double* row_weights, const double* mask, const double* from,
               std::size_t rows, std::size_t width),
              (to, row_weights, mask, from, rows, width))
COAREA_KERNEL(void, add_expectations,
              (const Conditioning& law, double* expectations, double* slopes),
              (law, expectations, slopes))
COAREA_KERNEL(void, pull_back_expectations,
              (const Conditioning& law, const double* by_expectation, double* by_mass,
               double* const* by_survivor),
              (law, by_expectation, by_mass, by_survivor))

}  // namespace coarea::detail
