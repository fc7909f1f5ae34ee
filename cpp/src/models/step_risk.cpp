#include "models/step_risk.hpp"

#include <algorithm>

#include "market/ramps.hpp"

namespace coarea::detail {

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

MarketRisk pull_back_steps(const Dynamics& dynamics, const Timeline& timeline,
                           const double* by_mean, const double* by_variance) {
  const std::size_t assets = dynamics.assets();
  MarketRisk risk;
  risk.rate.assign(dynamics.rate.times.size(), 0.0);
  for (std::size_t asset = 0; asset < assets; ++asset) {
    const auto add = [&](const Ramp& ramp, double mean, double variance, std::vector<double>& out) {
      out.resize(ramp.times.size());
      for (std::size_t k = 0, i = asset; k < timeline.steps(); ++k, i += assets) {
        const double derivative = mean * by_mean[i] + variance * by_variance[i];
        add_by_zero_rates(ramp, timeline.dates[k], derivative, out);
        add_by_zero_rates(ramp, timeline.start(k), -derivative, out);
      }
    };
    add(dynamics.rate, 1, 0, risk.rate);
    add(dynamics.yields[asset], -1, 0, risk.dividend.emplace_back());
    if (dynamics.vols.empty()) continue;
    // A pillar's total variance is vol² × time, so vol² is its zero rate.
    const Ramp by_vol = Ramps::variance_by_vol(dynamics.vols[asset]);
    auto& vega = risk.vol.emplace_back();
    add(by_vol, -0.5, 1, vega);
    for (std::size_t p = 0; p < vega.size(); ++p) vega[p] *= by_vol.values[p] / by_vol.times[p];
  }
  return risk;
}

}  // namespace coarea::detail
