#include <algorithm>
#include <cmath>

#include "models/builder.hpp"

namespace coarea::detail {
namespace {

Dynamics describe(const Heston& model, const Timeline& timeline) {
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  require_within("v0", model.v0, 1e-10, 100);
  require_within("kappa", model.kappa, 1e-8, 100);
  require_within("long_variance", model.long_variance, 1e-10, 100);
  require_within("vol_of_vol", model.vol_of_vol, 0, 10);
  if (!(std::abs(model.correlation) < 1)) {
    refuse("correlation", "strictly between -1 and 1", model.correlation);
  }
  // The kernel divides by the volatility of variance; at this floor it moves nothing.
  VariancePath path{
      model.v0,          model.kappa, model.long_variance, std::max(model.vol_of_vol, 1e-9),
      model.correlation, {}};
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    // A short contract still needs several steps for its variance to move.
    const double least = 16 * timeline.length(step) / timeline.dates.back();
    path.substeps.push_back(
        std::max(substeps(timeline.length(step), model.steps_per_year), substeps(least, 1)));
    dynamics.drivers += path.substeps.back();
  }
  require_within("the number of steps from steps_per_year", static_cast<double>(dynamics.drivers),
                 0, 10 * max_dates);
  const double typical = (model.v0 + model.long_variance) / 2;
  add_typical(dynamics, timeline, -typical / 2, typical);
  // This far past the Feller condition, the path's derivative compounds on each approach to zero
  // and
  // has no usable variance.
  dynamics.differenced = 4 * path.kappa * path.long_variance < path.vol_of_vol * path.vol_of_vol;
  dynamics.mixing = std::move(path);
  return dynamics;
}

}  // namespace

template <>
Definition<Heston> definition() {
  return {describe};
}

}  // namespace coarea::detail
