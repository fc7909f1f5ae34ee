#include "pricing/plan.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(Worker*, new_shared_fibre_worker, (const Plan& plan), (plan))

}  // namespace coarea::detail
