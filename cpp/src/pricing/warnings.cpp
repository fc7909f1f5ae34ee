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

std::vector<Greek> thinly_supported(const SamplingEstimator& estimator, const Tally& tally) {
  const Outputs& outputs = estimator.plan().outputs;
  std::vector<Greek> doubted;
  for (std::size_t i = 0; i < tally.outputs && outputs.kept[i] < outputs.width(); ++i) {
    const Greek greek = outputs.greek_at(i);
    const Moments pooled = tally.pooled(i);
    const bool thin = pooled.has_scatter()
                          ? pooled.carried_by_few()
                          : estimator.may_be_blind(greek, outputs.kept[i] - outputs.offset(greek));
    if (thin && (doubted.empty() || doubted.back() != greek)) doubted.push_back(greek);
  }
  return doubted;
}

void warn_of_thin_evidence(const SamplingEstimator& estimator, const Tally& tally, Greeks& greeks) {
  const auto doubted = thinly_supported(estimator, tally);
  if (doubted.empty()) return;
  std::string names;
  for (const Greek greek : doubted) append_name(names, greek);
  const std::string other = the_default(estimator.plan());
  greeks.notes.emplace_back(
      "the estimate of " + names +
      " rests on a handful of paths or none, so its error bar is not credible. Use more paths" +
      (!other.empty()
           ? ", or " + other
           : "; if this warning stays, the event is too rare to sample or the variance is "
             "infinite"));
}

}  // namespace coarea::detail
