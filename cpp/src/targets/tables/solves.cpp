#include "models/steps/solves.hpp"

#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(void, solve_back, (const Solves& solves, Sets* values, Sets* by_rate),
              (solves, values, by_rate))

}  // namespace coarea::detail
