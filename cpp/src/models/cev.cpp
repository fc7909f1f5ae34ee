#include "models/builder.hpp"

namespace coarea::detail {

Timeline refine(const CEV& model, const Timeline& timeline) {
  if (!model.steps_per_year) return timeline;
  Timeline finer{{}, timeline.maturity};
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const std::size_t parts = substeps(timeline.length(step), *model.steps_per_year);
    const double part = timeline.length(step) / static_cast<double>(parts);
    for (std::size_t left = parts; left-- > 0;) {
      finer.dates.push_back(timeline.dates[step] - part * static_cast<double>(left));
    }
  }
  return finer;
}

Dynamics describe(const CEV& model, const Timeline& timeline) {
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  require_vol("vol", model.vol);
  require_within("elasticity", model.elasticity, -4, 4);
  add_typical(dynamics, timeline, -model.vol * model.vol / 2, model.vol * model.vol);
  dynamics.mixing = LocalVolatility{model.vol, model.elasticity - 1};
  return dynamics;
}

}  // namespace coarea::detail
