#include "pricing/shared/kernels/worker.hpp"

namespace coarea::detail::COAREA_TARGET {

Worker* new_shared_fibre_worker(const SharedPlan& plan) { return new BlockWorker(plan); }

}  // namespace coarea::detail::COAREA_TARGET
