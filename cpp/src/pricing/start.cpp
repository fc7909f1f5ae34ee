#include "pricing/start.hpp"

#include "base/check.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/holdings.hpp"
#include "pricing/pick.hpp"

namespace coarea::detail {

std::unique_ptr<Run> start_run(const Model& model, const Contract& contract,
                               const Options& options) {
  if (options.which.empty()) refuse("which", "at least one Greek", 0);
  for (const Greek greek : options.which) about(greek);
  return amended(
      pick_estimator(model, contract, options),
      [holdings = Holdings(model, contract)](Greeks& greeks) { holdings.add_to(greeks); });
}

}  // namespace coarea::detail
