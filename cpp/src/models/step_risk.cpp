#include "models/step_risk.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "market/ramps.hpp"
#include "models/local_assets.hpp"

namespace coarea::detail {
namespace {

// A quanto's log-price loses drag × ∫σ dt. From the derivatives in that integral's zero rates for a
// unit drag, adds those in the variance's, and returns that in the drag.
double add_through_drag(const Ramp& integral, const std::vector<double>& by_integral, double drag,
                        std::vector<double>& by_variance) {
  double by_drag = 0;
  double by_increment = 0;
  for (std::size_t p = integral.times.size(); p-- > 0;) {
    const double time = integral.times[p];
    by_drag += by_integral[p] * integral.values[p] / time;
    by_increment += by_integral[p] / time;
    const double by_forward_variance = drag * by_increment / (2 * integral.slope(time));
    by_variance[p] += by_forward_variance * time;
    if (p > 0) by_variance[p - 1] -= by_forward_variance * integral.times[p - 1];
  }
  return by_drag;
}

}  // namespace

void add_by_zero_rates(const Ramp& integral, double time, double derivative,
                       std::vector<double>& by_rate) {
  const auto& times = integral.times;
  const auto i = static_cast<std::size_t>(std::lower_bound(times.begin(), times.end() - 1, time) -
                                          times.begin());
  const double start = i == 0 ? 0 : times[i - 1];
  const double share = (time - start) / (times[i] - start);
  by_rate[i] += derivative * share * times[i];
  if (i > 0) by_rate[i - 1] += derivative * (1 - share) * start;
}

Ramp vol_integral(const Ramp& variance) {
  Ramp integral = variance;
  double total = 0;
  for (std::size_t i = 0; i < variance.times.size(); ++i) {
    const double length = variance.times[i] - (i == 0 ? 0 : variance.times[i - 1]);
    integral.values[i] = total += length * std::sqrt(variance.slope(variance.times[i]));
  }
  return integral;
}

MarketRisk pull_back_steps(const Dynamics& dynamics, const Timeline& timeline,
                           const double* by_mean, const double* by_variance) {
  const std::size_t assets = dynamics.assets();
  MarketRisk risk;
  risk.rate.assign(dynamics.rate.times.size(), 0.0);
  for (std::size_t asset = 0; asset < assets; ++asset) {
    // By the zero rates of a curve that adds so much to each step's mean and variance.
    const auto by_curve = [&](const Ramp& ramp, double mean, double variance) {
      std::vector<double> by_rate(ramp.times.size());
      for (std::size_t k = 0, i = asset; k < timeline.steps(); ++k, i += assets) {
        const double derivative = mean * by_mean[i] + variance * by_variance[i];
        add_by_zero_rates(ramp, timeline.dates[k], derivative, by_rate);
        add_by_zero_rates(ramp, timeline.start(k), -derivative, by_rate);
      }
      return by_rate;
    };
    const auto quanto = dynamics.quantos.empty() ? std::nullopt : dynamics.quantos[asset];
    const auto by_rate = by_curve(dynamics.rate, 1, 0);
    for (std::size_t p = 0; p < by_rate.size() && !quanto; ++p) risk.rate[p] += by_rate[p];
    risk.dividend.push_back(by_curve(dynamics.yields[asset], -1, 0));
    if (dynamics.vols.empty()) continue;
    // A pillar's total variance is vol² × time, so vol² is its zero rate.
    const Ramp by_vol = Ramps::variance_by_vol(dynamics.vols[asset]);
    auto& vega = risk.vol.emplace_back(by_curve(by_vol, -0.5, 1));
    double by_drag = 0;
    if (quanto) {
      const Ramp integral = vol_integral(Ramps::variance(dynamics.vols[asset]));
      by_drag = add_through_drag(integral, by_curve(integral, -1, 0),
                                 quanto->correlation * quanto->fx_vol, vega);
    }
    for (std::size_t p = 0; p < vega.size(); ++p) vega[p] *= by_vol.values[p] / by_vol.times[p];
    add_quanto_risk(quanto, std::accumulate(by_rate.begin(), by_rate.end(), 0.0), by_drag, risk);
  }
  return risk;
}

}  // namespace coarea::detail
