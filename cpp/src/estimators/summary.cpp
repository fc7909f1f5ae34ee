#include "estimators/summary.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include "estimators/warnings.hpp"
#include "runtime/check.hpp"

namespace coarea::detail {
namespace {

// Replicates are independent but the points within one are not, so the error is their scatter.
Estimate across_replicates(const Moments& pooled, const std::vector<Moments>& moments,
                           std::size_t output, std::size_t stride) {
  double scatter = 0;
  double replicates = 0;
  for (std::size_t i = output; i < moments.size(); i += stride) {
    if (moments[i].count == 0) continue;
    const double deviation = (moments[i].mean - pooled.mean) * moments[i].count / pooled.count;
    scatter += deviation * deviation;
    ++replicates;
  }
  return {pooled.mean, std::sqrt(scatter * replicates / (replicates - 1)), replicates - 1};
}

}  // namespace

Greeks summary(const Plan& plan, const std::vector<Moments>& moments, bool& credible) {
  const Outputs& outputs = plan.outputs;
  const std::size_t stride = outputs.kept.size() + 1;
  std::vector<Moments> pooled(stride);
  for (std::size_t i = 0; i < moments.size(); ++i) pooled[i % stride].merge(moments[i]);

  Greeks greeks;
  greeks.method = plan.method;
  greeks.sampler = plan.sampler;
  greeks.seed = plan.seed;
  greeks.assets = plan.graph.assets;
  greeks.biased = plan.method == Method::bump;

  struct Evidence {
    bool few = false;
    bool any = false;
  };
  std::map<Greek, Evidence> evidence;
  for (std::size_t i = 0; i + 1 < stride; ++i) {
    const std::size_t row = outputs.kept[i] / outputs.width();
    const auto after = std::upper_bound(outputs.offsets.begin(), outputs.offsets.end(),
                                        outputs.kept[i] % outputs.width());
    const auto greek = static_cast<Greek>(after - outputs.offsets.begin() - 1);
    const Estimate estimate = moments.size() == stride
                                  ? pooled[i].estimate()
                                  : across_replicates(pooled[i], moments, i, stride);
    if (!std::isfinite(estimate.value) || !std::isfinite(estimate.standard_error)) {
      throw std::invalid_argument(
          "model and contract give a " + name_of(greek) +
          " that overflows: the rate, volatility, maturity or amounts are too extreme");
    }
    (row == 0   ? greeks.estimates
     : row == 1 ? greeks.pathwise
                : greeks.boundary)[greek]
        .push_back(estimate);
    if (row > 0) continue;
    evidence[greek].few |= pooled[i].carried_by_few();
    evidence[greek].any |= pooled[i].m2 > 0;
  }

  // With no scatter at all, either the result is exact or no path came near a condition.
  const bool any_scatter =
      std::any_of(evidence.begin(), evidence.end(), [](const auto& e) { return e.second.any; });
  const bool integrated = plan.method == Method::automatic && (plan.graph.smooth || any_scatter);
  const bool conditional = std::any_of(plan.graph.flows.begin(), plan.graph.flows.end(),
                                       [](const auto& flow) { return flow.conditional(); });
  std::string names;
  for (const auto& [greek, seen] : evidence) {
    if (seen.few || (!seen.any && conditional && !integrated)) append_name(names, greek);
  }
  credible = names.empty();
  if (!credible) {
    greeks.warnings.push_back(
        "the estimate of " + names +
        " rests on a handful of paths or none, so its error bar is not credible. Use more paths" +
        (plan.method == Method::automatic ? "; if this warning stays, the variance may be "
                                            "infinite, so compare with method 'bump'"
                                          : ", or method 'auto'"));
  }
  if (pooled.back().count > 0) {
    greeks.warnings.push_back("the normaliser's quadrature did not converge on " +
                              text(pooled.back().count) + " paths. Compare with method 'bump'");
  }
  add_warnings_from_plan(plan, greeks);
  return greeks;
}

}  // namespace coarea::detail
