#include "pricing/whole/several/kernels.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(void, multiply_matrices, (const MatrixProduct& product), (product))
COAREA_KERNEL(void, add_dots, (const RowDots& dots), (dots))
COAREA_KERNEL(void, add_multiple, (double* to, double weight, const double* from, std::size_t size),
              (to, weight, from, size))
COAREA_KERNEL(void, add_expectations, (const Conditioning& law, bool slopes, double* expectations),
              (law, slopes, expectations))
COAREA_KERNEL(void, pull_back_expectations,
              (const Conditioning& law, const double* by_expectation, double* by_mass,
               double* by_survivor),
              (law, by_expectation, by_mass, by_survivor))

}  // namespace coarea::detail
