#include <cmath>

#include "models/builder.hpp"

namespace coarea::detail {
namespace {

Dynamics describe(const Merton& model, const Timeline& timeline) {
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  add_diffusion(dynamics, timeline, 0, model.vol);
  require_within("intensity", model.intensity, 0, 500);
  require_within("intensity * the last date", model.intensity * timeline.dates.back(), 0, 500);
  require_within("jump_mean", model.jump_mean, -10, 2);
  require_within("jump_vol", model.jump_vol, 0, 2);
  const Jumps jumps{model.intensity, model.jump_mean, model.jump_vol * model.jump_vol};
  add_drift(dynamics, timeline, -jumps.intensity * std::expm1(jumps.mean + jumps.variance / 2));
  add_typical(dynamics, timeline, jumps.intensity * jumps.mean, jumps.intensity * jumps.variance);
  if (jumps.intensity == 0 || (jumps.mean == 0 && jumps.variance == 0)) return dynamics;
  dynamics.activity = jumps.intensity * timeline.dates.back();
  dynamics.drivers = timeline.steps();
  dynamics.mixing = jumps;
  return dynamics;
}

}  // namespace

template <>
Definition<Merton> definition() {
  Traits traits;
  traits.leaps = true;
  return {describe, nullptr, traits};
}

}  // namespace coarea::detail
