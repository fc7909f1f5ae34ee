#include "coarea/greeks.hpp"

#include <algorithm>
#include <stdexcept>

#include "estimators/run.hpp"
#include "estimators/warnings.hpp"
#include "runtime/check.hpp"

namespace coarea {

Estimate Greeks::get(Greek greek, std::size_t i, std::size_t j) const {
  const auto found = estimates.find(greek);
  if (found == estimates.end()) {
    throw std::invalid_argument(detail::name_of(greek) + " was not requested: add it to which");
  }
  detail::require_within("asset", static_cast<double>(std::max(i, j)), 0,
                         static_cast<double>(assets - 1));
  return found->second.at(greek == Greek::gamma ? i * assets + j : i);
}

Greeks greeks(const Model& model, const Contract& contract, const Options& options) {
  detail::Run run(model, contract, options);
  do {
    run.advance();
  } while ((!options.progress || options.progress(run.paths_done(), run.pending().paths)) &&
           !run.finished());
  return run.result();
}

}  // namespace coarea
