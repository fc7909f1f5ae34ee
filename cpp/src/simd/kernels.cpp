// The one source that is compiled for each instruction set; see cpp/cmake/kernels.cmake.
#include "estimators/kernels/worker.hpp"
#include "random/fill.hpp"
#include "runtime/dispatch.hpp"

#define COAREA_QUOTE(name) #name
#define COAREA_NAME(name) COAREA_QUOTE(name)

namespace coarea::detail::COAREA_TARGET {

extern const Kernels table;
const Kernels table{COAREA_NAME(COAREA_TARGET), fill_uniform, fill_normal, fill_gamma, new_worker};

}  // namespace coarea::detail::COAREA_TARGET
