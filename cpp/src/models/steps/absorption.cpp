// With the volatility σ (X / spot)^-p, the noise of r = (X / spot)^p / (p σ) is a Brownian
// motion's, and the state is about (p σ r)². A path's slope in anything is then that of r times
// r^(1 / p - 1).
#include "models/steps/absorption.hpp"

#include <algorithm>
#include <cmath>

#include "models/steps/span.hpp"

namespace coarea::detail {
namespace {

// From p = 2/3 on that slope has no fourth moment, and from p = 1 on no variance. Over several
// steps its own slope, which gamma needs, fails much sooner.
constexpr double steep_power = 0.6;
constexpr double least_scored_power = 0.2;
constexpr double clear_deviations = 4.5;
// The zone of the scores, in a step's deviations of r: a wider one has a quieter score, but more
// paths end in it. It must also cover the tables' lowest rows. The spot's state is 0.88.
constexpr double scored_deviations = 1;
constexpr double floors_in_zone = 10;
constexpr double highest_scored_state = 0.5;

/// p σ, or 0 where no step needs a score.
double speed_to_zero(const LocalAsset& asset, std::size_t steps) {
  const LocalSurface& surface = *asset.surface;
  if (surface.reference != LocalSurface::Reference::spot) return 0;
  const double power = -power_of(surface);
  return power > (steps > 1 ? least_scored_power : steep_power)
             ? power * surface.local_vol(0, asset.spot)
             : 0;
}

}  // namespace

// A falling forward hastens it. The time is a power of √2, so that nearby markets share their
// paths.
double time_clear_of_zero(const LocalAsset& asset, std::size_t steps) {
  const double speed = speed_to_zero(asset, steps);
  if (speed == 0) return HUGE_VAL;
  const Forward& forward = asset.surface->forward;
  const double power = -power_of(*asset.surface);
  const auto is_clear = [&](double time) {
    const double growth = std::min(forward.log_gross(time) - forward.log_gross(0), 0.0);
    return clear_deviations * speed * std::sqrt(time) < std::exp(power * growth);
  };
  int rung = static_cast<int>(std::floor(-4 * std::log2(clear_deviations * speed)));
  while (!is_clear(std::exp2(rung / 2.0))) --rung;
  return std::exp2(rung / 2.0);
}

std::vector<double> scored_states_of(const LocalAsset& asset, const Timeline& timeline,
                                     double floor) {
  const double clear = time_clear_of_zero(asset, timeline.steps());
  const double width = scored_deviations * speed_to_zero(asset, timeline.steps());
  std::vector<double> states;
  for (std::size_t k = 1; k < timeline.steps(); ++k) {
    const double state = std::max(width * width * timeline.length(k), floors_in_zone * floor);
    if (timeline.dates[k] > clear) states.push_back(std::min(state, highest_scored_state));
  }
  return states;
}

}  // namespace coarea::detail
