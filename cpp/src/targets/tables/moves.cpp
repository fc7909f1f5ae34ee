#include "models/diffusion/moves.hpp"

#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(std::size_t, register_width, (), ())
COAREA_KERNEL(void, carry_masses, (const Moves& moves, double* masses), (moves, masses))
COAREA_KERNEL(void, carry_values, (const Moves& moves, double* values), (moves, values))
COAREA_KERNEL(void, carry_adjoint, (const Moves& moves, const double* masses, double* values),
              (moves, masses, values))

}  // namespace coarea::detail
