#include "pricing/summary.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include "base/check.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {

Greeks summary(const Plan& plan, const Tally& tally, bool& credible) {
  const Outputs& outputs = plan.outputs;
  Greeks greeks;
  greeks.paths = tally.paths_done();
  greeks.method = plan.method;
  greeks.sampler = plan.sampler;
  greeks.replicated = tally.replicated;
  greeks.seed = plan.seed;
  greeks.assets = plan.graph.assets;
  greeks.biased = plan.method == Method::bump;

  struct Evidence {
    bool few = false;
    bool any = false;
  };
  std::map<Greek, Evidence> evidence;
  for (std::size_t i = 0; i < tally.outputs; ++i) {
    const std::size_t row = outputs.kept[i] / outputs.width();
    const auto after = std::upper_bound(outputs.offsets.begin(), outputs.offsets.end(),
                                        outputs.kept[i] % outputs.width());
    const auto greek = static_cast<Greek>(after - outputs.offsets.begin() - 1);
    const Estimate estimate = finite(tally.estimate(i), greek);
    (row == 0   ? greeks.estimates
     : row == 1 ? greeks.pathwise
                : greeks.boundary)[greek]
        .push_back(estimate);
    if (row > 0) continue;
    greeks.deviations[greek].push_back(tally.deviations(tally.means(i)));
    const Moments pooled = tally.pooled(i);
    evidence[greek].few |= pooled.carried_by_few();
    evidence[greek].any |= pooled.m2 > 0;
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
  if (tally.total(0) > 0) {
    greeks.warnings.push_back(
        plan.own
            ? "a boundary's root was not found on " + text(tally.total(0)) +
                  " samples, which are left out of the Greeks. Compare with a difference of prices"
            : "the normaliser's quadrature did not converge on " + text(tally.total(0)) +
                  " paths. Compare with method 'bump'");
  }
  add_risk(plan, tally, greeks);
  add_warnings_from_plan(plan, greeks);
  return greeks;
}

}  // namespace coarea::detail
