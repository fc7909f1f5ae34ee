#include "models/builder.hpp"
#include "models/steps/steps.hpp"

namespace coarea::detail {
namespace {

Timeline refine(const CEV& model, const Timeline& timeline) {
  if (!timeline.log_euler) {
    // More steps would change no law, and would only make the Greeks noisier.
    LocalMarket market = market_of(model);
    market.steps_per_year.reset();
    return choose_steps(market, timeline);
  }
  if (!model.steps_per_year) return timeline;
  Timeline finer{{}, timeline.maturity};
  finer.log_euler = true;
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
  const LocalMarket market = market_of(model);
  dynamics.parametric = true;
  if (!timeline.log_euler) {
    add_exact_steps(dynamics, market, timeline);
    return dynamics;
  }
  add_typical(dynamics, timeline, -model.vol * model.vol / 2, model.vol * model.vol);
  dynamics.transition = PowerVolatility{model.vol, model.elasticity - 1};
  if (model.elasticity != 1 && timeline.steps() == 1) {
    dynamics.warnings.emplace_back(
        "CEV takes a single log-Euler step here, so its elasticity cannot affect the price. Set "
        "the model's steps_per_year");
  }
  return dynamics;
}

}  // namespace

template <>
Definition<CEV> definition() {
  Traits traits;
  traits.normal_steps = false;
  return {describe, refine, traits};
}

}  // namespace coarea::detail
