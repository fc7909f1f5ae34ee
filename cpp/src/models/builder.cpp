#include "models/builder.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "models/local_assets.hpp"
#include "models/step_risk.hpp"
#include "models/variance_steps.hpp"

namespace coarea::detail {
namespace {

void add_increments(std::vector<double>& out, const Timeline& timeline, std::size_t asset,
                    const Ramp& ramp, double factor) {
  const std::size_t assets = out.size() / timeline.steps();
  double before = 0;
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const double after = ramp.at(timeline.dates[step]);
    out[step * assets + asset] += factor * (after - before);
    before = after;
  }
}

// The pillars of a curve stay on their calendar dates as time passes or the contract stretches.
void add_ramp(Series& series, const Timeline& timeline, std::size_t asset, const Ramp& ramp,
              double factor) {
  if (std::all_of(ramp.values.begin(), ramp.values.end(), [](double x) { return x == 0; })) return;
  add_increments(series.value, timeline, asset, ramp, factor);
  series.slope[by_theta][asset] -= factor * ramp.slope(0);
  const std::size_t assets = series.value.size() / timeline.steps();
  double before = 0;
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const bool moves = timeline.anchored.empty() || !timeline.anchored[step];
    const double after = moves ? timeline.dates[step] * ramp.slope(timeline.dates[step]) : 0;
    series.slope[by_maturity][step * assets + asset] -=
        factor * (after - before) / timeline.maturity;
    before = after;
  }
}

Ramp line(double slope) { return {{1.0}, {slope}}; }

template <class AnyModel>
Definition<AnyModel> definition_of(const AnyModel& /*model*/) {
  return definition<AnyModel>();
}

}  // namespace

Dynamics drifting(const Timeline& timeline, const std::vector<double>& spot, const Curve& rate,
                  const std::vector<Curve>& dividend) {
  Ramps::check("rate", rate);
  Dynamics dynamics;
  dynamics.spot = spot;
  dynamics.rate = Ramps::integral(rate);
  const std::vector<double> zeros(timeline.steps() * spot.size(), 0.0);
  dynamics.mean = dynamics.variance = {zeros, {zeros, zeros, zeros, zeros}};
  dynamics.typical_mean = dynamics.typical_variance = zeros;
  for (std::size_t asset = 0; asset < spot.size(); ++asset) {
    require_price("spot", spot[asset]);
    dynamics.log_spot.push_back(std::log(spot[asset]));
    add_ramp(dynamics.mean, timeline, asset, dynamics.rate, 1);
    add_increments(dynamics.mean.slope[by_rate], timeline, asset, line(1), 1);
    dynamics.yields.push_back(Ramps::integral(dividend.empty() ? Curve() : dividend[asset]));
    if (dividend.empty()) continue;
    Ramps::check("dividend", dividend[asset]);
    add_ramp(dynamics.mean, timeline, asset, Ramps::integral(dividend[asset]), -1);
  }
  return dynamics;
}

void add_diffusion(Dynamics& dynamics, const Timeline& timeline, std::size_t asset,
                   const VolCurve& vol) {
  Ramps::check("vol", vol);
  dynamics.vols.push_back(vol);
  const Ramp variance = Ramps::variance(vol);
  const Ramp variance_by_vol = Ramps::variance_by_vol(vol);
  add_ramp(dynamics.variance, timeline, asset, variance, 1);
  // Rounding may leave nothing of a span with no variance, and the kernels divide by it.
  for (std::size_t k = 0, i = asset; k < timeline.steps(); ++k, i += dynamics.assets())
    dynamics.variance.value[i] = std::max(dynamics.variance.value[i], 1e-17 * timeline.length(k));
  add_ramp(dynamics.mean, timeline, asset, variance, -0.5);
  add_increments(dynamics.variance.slope[by_vol], timeline, asset, variance_by_vol, 1);
  add_increments(dynamics.mean.slope[by_vol], timeline, asset, variance_by_vol, -0.5);
}

void add_quanto(Dynamics& dynamics, const Timeline& timeline, std::size_t asset,
                const Quanto& quanto) {
  add_ramp(dynamics.mean, timeline, asset, dynamics.rate, -1);
  add_increments(dynamics.mean.slope[by_rate], timeline, asset, line(1), -1);
  add_ramp(dynamics.mean, timeline, asset, Ramps::integral(quanto.rate), 1);
  const double drag = quanto.correlation * quanto.fx_vol;
  const Ramp variance = Ramps::variance(dynamics.vols[asset]);
  const Ramp variance_by_vol = Ramps::variance_by_vol(dynamics.vols[asset]);
  const Ramp integral = vol_integral(variance);
  Ramp integral_by_vol = integral;
  double total = 0;
  for (std::size_t i = 0; i < integral.times.size(); ++i) {
    const double end = integral.times[i];
    const double length = end - (i == 0 ? 0 : integral.times[i - 1]);
    total += length * variance_by_vol.slope(end) / (2 * integral.slope(end));
    integral_by_vol.values[i] = total;
  }
  add_ramp(dynamics.mean, timeline, asset, integral, -drag);
  add_increments(dynamics.mean.slope[by_vol], timeline, asset, integral_by_vol, -drag);
}

void add_drift(Dynamics& dynamics, const Timeline& timeline, double drift, double drift_by_vol) {
  add_ramp(dynamics.mean, timeline, 0, line(drift), 1);
  add_increments(dynamics.mean.slope[by_vol], timeline, 0, line(drift_by_vol), 1);
}

void add_typical(Dynamics& dynamics, const Timeline& timeline, double mean, double variance) {
  add_increments(dynamics.typical_mean, timeline, 0, line(mean), 1);
  add_increments(dynamics.typical_variance, timeline, 0, line(variance), 1);
}

std::size_t substeps(double length, int steps_per_year) {
  require_within("steps_per_year", steps_per_year, 1, max_dates);
  return static_cast<std::size_t>(std::max(1.0, std::ceil(length * steps_per_year - 1e-6)));
}

void require_count(const char* name, std::size_t count, std::size_t assets) {
  if (count == assets) return;
  refuse("the length of " + std::string(name),
         "the number of spots (" + std::to_string(assets) + ")", static_cast<double>(count));
}

Traits traits_of(const Model& model) {
  return std::visit([](const auto& m) { return definition_of(m).traits; }, model);
}

Timeline timeline_of(const Model& model, const Timeline& plain) {
  if (plain.watched && traits_of(model).leaps) {
    throw std::invalid_argument(
        "monitoring must be discrete under a model with jumps, whose path between two dates is no "
        "Brownian bridge. A daily barrier has about 252 dates a year");
  }
  const auto refined = [&](const auto& m) {
    const auto refine = definition_of(m).refine;
    return refine == nullptr ? plain : refine(m, plain);
  };
  Timeline timeline = std::visit(refined, model);
  timeline.watched = plain.watched;
  require_within("the number of steps", static_cast<double>(timeline.steps()), 1, 2 * max_dates);
  return timeline;
}

Dynamics dynamics_of(const Model& model, const Timeline& timeline) {
  Dynamics dynamics =
      std::visit([&](const auto& m) { return definition_of(m).describe(m, timeline); }, model);
  dynamics.warnings.insert(dynamics.warnings.end(), timeline.warnings.begin(),
                           timeline.warnings.end());
  for (std::size_t i = 0; i < dynamics.typical_mean.size(); ++i) {
    dynamics.typical_mean[i] += dynamics.mean.value[i];
    dynamics.typical_variance[i] += dynamics.variance.value[i];
  }
  return dynamics;
}

void set_focus(Dynamics& dynamics, const Timeline& timeline, const Focus& focus) {
  dynamics.focus = focus;
  if (auto* path = std::get_if<VariancePath>(&dynamics.mixing)) size_bumps(*path, timeline, focus);
}

void validate(const Model& model) {
  if (!local_market(model)) dynamics_of(model, timeline_of(model, {{0.01}, 0.01}));
}

}  // namespace coarea::detail
