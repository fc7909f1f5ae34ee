#include "pricing/summary.hpp"

#include "pricing/evidence.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {

Greeks summary(const SamplingEstimator& estimator, const Tally& tally) {
  const Plan& plan = estimator.plan();
  const Outputs& outputs = plan.outputs;
  Greeks greeks;
  greeks.paths = tally.paths_done();
  greeks.method = plan.method;
  greeks.sampler = plan.sampler;
  greeks.replicated = tally.replicated;
  greeks.seed = plan.seed;
  greeks.assets = plan.dynamics.assets();
  greeks.estimator = estimator.name();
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
  add_risk(plan, tally, greeks);
  allow_for_unseen(estimator, tally, greeks);
  estimator.warn(tally.total(0), greeks);
  const auto& from_model = plan.dynamics.warnings;
  greeks.notes.insert(greeks.notes.end(), from_model.begin(), from_model.end());
  return greeks;
}

}  // namespace coarea::detail
