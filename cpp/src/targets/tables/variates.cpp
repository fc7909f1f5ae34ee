#include "random/draws.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(void, fill_uniform, (const Draw& draw, double* out), (draw, out))
COAREA_KERNEL(void, fill_normal, (const Draw& draw, double* out), (draw, out))
COAREA_KERNEL(void, fill_sobol,
              (const Draw& draw, std::uint64_t replicate, std::uint64_t first_point, double* out),
              (draw, replicate, first_point, out))
COAREA_KERNEL(void, fill_gamma, (const Draw& draw, double shape, double* out), (draw, shape, out))
COAREA_KERNEL(void, to_normal_quantiles, (double* values, std::size_t count), (values, count))

}  // namespace coarea::detail
