#include "pricing/own/terms.hpp"
#include "pricing/shared/plan.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(Worker*, new_shared_fibre_worker, (const SharedPlan& plan), (plan))
COAREA_KERNEL(OwnFibreWorker*, new_own_fibre_worker, (const Plan& plan, const OwnFibres& own),
              (plan, own))

}  // namespace coarea::detail
