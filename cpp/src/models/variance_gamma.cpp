#include <cmath>
#include <numeric>

#include "models/builder.hpp"

namespace coarea::detail {
namespace {

// `spread` is nu or beta: the two models share their drift.
template <class GammaModel>
Dynamics on_gamma_clock(const GammaModel& model, const Timeline& timeline, const std::string& name,
                        double spread, bool time_moves_shape) {
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  const double vol = usable_vol("vol", model.vol);
  require_within("skew", model.skew, -100, 100);
  require_positive(name.c_str(), spread);
  require_within(name.c_str(), spread, 1e-6, 1e4);
  const double growth = (model.skew + vol * vol / 2) * spread;
  if (!(growth < 1)) {
    refuse("1 - skew * " + name + " - vol^2 * " + name + " / 2",
           "positive for the drift correction to exist", 1 - growth);
  }
  add_drift(dynamics, timeline, std::log1p(-growth) / spread, -vol / (1 - growth));
  add_typical(dynamics, timeline, model.skew, vol * vol);

  GammaClock clock{vol, model.skew, time_moves_shape, {}, {}};
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const double moving = timeline.length(step) / spread;
    clock.shape.push_back(time_moves_shape ? moving : spread);
    clock.scale.push_back(time_moves_shape ? spread : moving);
  }
  dynamics.activity = std::accumulate(clock.shape.begin(), clock.shape.end(), 0.0);
  dynamics.variance_tail = clock.shape;
  dynamics.drivers = timeline.steps();
  dynamics.mixing = std::move(clock);
  return dynamics;
}

Dynamics describe(const VarianceGamma& model, const Timeline& timeline) {
  return on_gamma_clock(model, timeline, "nu", model.nu, true);
}

Dynamics describe(const FengLiuVarianceGamma& model, const Timeline& timeline) {
  return on_gamma_clock(model, timeline, "beta", model.beta, false);
}

}  // namespace

template <>
Definition<VarianceGamma> definition() {
  Traits traits;
  traits.leaps = true;
  return {describe, nullptr, traits};
}

template <>
Definition<FengLiuVarianceGamma> definition() {
  Traits traits;
  traits.leaps = true;
  traits.depends_on_steps = true;
  return {describe, nullptr, traits};
}

}  // namespace coarea::detail
