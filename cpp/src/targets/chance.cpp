#include "density/chance/kernels/chain.hpp"
#include "density/chance/kernels/failures.hpp"

namespace coarea::detail::COAREA_TARGET {

Worker* new_chain_worker(const fibres::Chain& chain) { return new ChainWorker(chain); }

Worker* new_failures_worker(const fibres::Failures& failures) {
  return new FailuresWorker(failures);
}

}  // namespace coarea::detail::COAREA_TARGET
