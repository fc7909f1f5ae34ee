#include "density/chance/kernel_inputs.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(Worker*, new_chain_worker, (const fibres::Chain& chain), (chain))
COAREA_KERNEL(Worker*, new_failures_worker, (const fibres::Failures& failures), (failures))

}  // namespace coarea::detail
