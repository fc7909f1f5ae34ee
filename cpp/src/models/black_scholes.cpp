#include <map>

#include "models/builder.hpp"

namespace coarea::detail {
namespace {

// The assets' steps have the given correlation only while their volatilities are constant, so a
// step ends at each pillar.
Timeline refine(const MultiAssetBlackScholes& model, const Timeline& timeline) {
  std::map<double, bool> anchored;
  for (const double date : timeline.dates) anchored[date] = false;
  for (const VolCurve& vol : model.vol) {
    const auto pillars = Ramps::variance(vol).times;
    for (std::size_t i = 0; i + 1 < pillars.size(); ++i) {
      const auto next = anchored.lower_bound(pillars[i] - 2 * same_date);
      if (next != anchored.end() && next->first > pillars[i] + 2 * same_date)
        anchored[pillars[i]] = true;
    }
  }
  Timeline finer{{}, timeline.maturity};
  for (const auto& [date, stays] : anchored) {
    finer.dates.push_back(date);
    finer.anchored.push_back(stays);
  }
  return finer;
}

Dynamics describe(const BlackScholes& model, const Timeline& timeline) {
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  add_diffusion(dynamics, timeline, 0, model.vol);
  return dynamics;
}

Dynamics describe(const MultiAssetBlackScholes& model, const Timeline& timeline) {
  const std::size_t assets = model.spot.size();
  require_within("the length of spot", static_cast<double>(assets), 1, max_assets);
  require_count("vol", model.vol.size(), assets);
  if (!model.dividend.empty()) require_count("dividend", model.dividend.size(), assets);
  Dynamics dynamics = drifting(timeline, model.spot, model.rate, model.dividend);
  for (std::size_t asset = 0; asset < assets; ++asset) {
    add_diffusion(dynamics, timeline, asset, model.vol[asset]);
  }
  set_correlation(dynamics, model.correlation);
  return dynamics;
}

}  // namespace

template <>
Definition<BlackScholes> definition() {
  return {describe};
}

template <>
Definition<MultiAssetBlackScholes> definition() {
  return {describe, refine};
}

}  // namespace coarea::detail
