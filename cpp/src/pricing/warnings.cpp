#include "pricing/warnings.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/check.hpp"

namespace coarea::detail {

std::string the_default(const Plan& plan) {
  if (plan.method == Method::automatic) return "";
  return plan.quadrature ? "the default method and normaliser" : "method 'auto'";
}

std::size_t early_clock_nodes(const Plan& plan) {
  if (plan.method != Method::automatic || !plan.outputs.wants(Greek::gamma)) return 0;
  const auto& shapes = plan.dynamics.variance_tail;
  std::size_t early = 0;
  for (double shape = 0; early < shapes.size() && (shape += shapes[early]) <= 1;) ++early;
  return early;
}

Estimate finite(const Estimate& estimate, Greek greek) {
  if (std::isfinite(estimate.value) && std::isfinite(estimate.standard_error)) return estimate;
  throw std::invalid_argument(
      "model and contract give a " + name_of(greek) +
      " that overflows: the rate, volatility, maturity or amounts are too extreme");
}

}  // namespace coarea::detail
