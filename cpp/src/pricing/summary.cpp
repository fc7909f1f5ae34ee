#include "pricing/summary.hpp"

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

  for (std::size_t i = 0; i < tally.outputs; ++i) {
    const std::size_t row = outputs.kept[i] / outputs.width();
    const Greek greek = outputs.greek_at(i);
    const Estimate estimate = finite(tally.estimate(i), greek);
    (row == 0   ? greeks.estimates
     : row == 1 ? greeks.pathwise
                : greeks.boundary)[greek]
        .push_back(estimate);
    if (row > 0) continue;
    greeks.deviations[greek].push_back(tally.deviations(tally.means(i)));
  }
  credible = !warn_of_thin_evidence(plan, tally, greeks);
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
