#include <algorithm>
#include <cmath>

#include "base/check.hpp"
#include "models/builder.hpp"
#include "models/variance_steps.hpp"

namespace coarea::detail {
namespace {

// A bridge does not see the variance change on its way to the barrier. That misplaces the barrier
// by a fraction of |ρ| ξ times the step, in logs.
constexpr double bridge_slip = 1.5e-3;

Timeline refine(const Heston& model, const Timeline& timeline) {
  constexpr double most_steps = 2048;
  if (!timeline.watched) return timeline;
  const double horizon = timeline.dates.back();
  const double natural =
      std::max({32 / horizon, 4 * model.kappa,
                model.vol_of_vol * std::max(std::abs(model.correlation), 0.3) / bridge_slip});
  const double per_year =
      model.steps_per_year > 0 ? model.steps_per_year : std::min(natural, most_steps / horizon);
  Timeline finer = timeline;
  finer.dates.clear();
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const std::size_t parts = substeps(timeline.length(step) * per_year, 1);
    const double part = timeline.length(step) / static_cast<double>(parts);
    for (std::size_t left = parts; left-- > 0;)
      finer.dates.push_back(timeline.dates[step] - part * static_cast<double>(left));
  }
  if (per_year < natural / 4) {
    finer.warnings.push_back(
        "the model's time steps misplace a continuous barrier by up to about " +
        text(std::round(2e3 * bridge_slip * natural / per_year) / 100) +
        "%, which the error bar leaves out. Set the model's steps_per_year to " +
        text(std::ceil(natural)));
  }
  return finer;
}

Dynamics describe(const Heston& model, const Timeline& timeline) {
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  require_within("v0", model.v0, 0, 100);
  require_within("kappa", model.kappa, 0, 100);
  require_within("long_variance", model.long_variance, 0, 100);
  require_within("vol_of_vol", model.vol_of_vol, 0, 10);
  require_within("correlation", model.correlation, -1, 1);
  // The kernel divides by each of these, and at its floor none moves a price. A fibre needs a
  // hundredth of the price's deviation to be independent of the variance.
  constexpr double most_correlation = 0.99995;
  VariancePath path{std::max(model.v0, 1e-16), std::max(model.kappa, 1e-8),
                    std::max(model.long_variance, 1e-16), std::max(model.vol_of_vol, 1e-9),
                    std::clamp(model.correlation, -most_correlation, most_correlation)};
  lay_substeps(path, dynamics, timeline, model.steps_per_year);
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const double length = timeline.length(step);
    const double fading = -std::exp(-path.kappa * timeline.start(step)) *
                          std::expm1(-path.kappa * length) / path.kappa;
    const double expected =
        path.v0 * fading + path.long_variance * std::max(length - fading, 1e-9 * length);
    dynamics.typical_variance[step] = expected;
    dynamics.typical_mean[step] = -expected / 2;
  }
  // This far past the Feller condition, the path's derivative compounds on each approach to zero,
  // and has no usable variance. The chance of an approach by time T is about exp(-2 v0 / ξ²T).
  const double xi2 = path.vol_of_vol * path.vol_of_vol;
  const double horizon =
      std::expm1(std::min(path.kappa * timeline.dates.back(), 100.0)) / path.kappa;
  dynamics.differenced = 4 * path.kappa * path.long_variance < xi2 && xi2 * horizon > 0.1 * path.v0;
  dynamics.mixing = std::move(path);
  return dynamics;
}

}  // namespace

template <>
Definition<Heston> definition() {
  return {describe, refine};
}

}  // namespace coarea::detail
