#include "contracts/continuous.hpp"

#include <algorithm>
#include <stdexcept>

#include "contracts/expression.hpp"

namespace coarea::detail {

void replace_continuous_events(std::vector<CashFlow>& flows, const std::vector<double>& /*spot*/) {
  for (const CashFlow& flow : flows) {
    if (flow.amount->continuous || (flow.when && flow.when->continuous))
      throw std::invalid_argument("monitoring must be discrete");
  }
}

}  // namespace coarea::detail
