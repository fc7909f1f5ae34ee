#include "market/ramps.hpp"
#include "models/bridged_steps.hpp"
#include "models/builder.hpp"
#include "models/local_volatility.hpp"

namespace coarea::detail {
namespace {

// Cash dividends and decrements make the steps curved, as a smile does.
MultiAssetLocalVolatility as_local(const MultiAssetBlackScholes& model) {
  return {model.spot,
          model.rate,
          {model.vol.begin(), model.vol.end()},
          model.correlation,
          model.dividend,
          model.cash_dividends,
          {},
          model.quanto,
          model.decrement};
}

MultiAssetBlackScholes as_one_of_several(const BlackScholes& model) {
  return {{model.spot},           model.rate,     {model.vol},      {{1}}, {model.dividend},
          {model.cash_dividends}, {model.quanto}, {model.decrement}};
}

// The assets' steps have the given correlation only while their volatilities are constant, so a
// step ends at each pillar.
Timeline refine(const MultiAssetBlackScholes& model, const Timeline& timeline) {
  if (loses_amounts(model)) return refine_for_tables(as_local(model), timeline);
  if (timeline.watched) return for_bridges(model, timeline);
  std::vector<Ramp> variances;
  variances.reserve(model.vol.size());
  for (const VolCurve& vol : model.vol) variances.push_back(Ramps::variance(vol));
  return with_pillars(timeline, variances);
}

Timeline refine(const BlackScholes& model, const Timeline& timeline) {
  const bool plain = !timeline.watched && model.cash_dividends.empty() && model.decrement == 0;
  return plain ? timeline : refine(as_one_of_several(model), timeline);
}

Dynamics describe(const MultiAssetBlackScholes& model, const Timeline& timeline) {
  if (loses_amounts(model)) return describe_by_tables(as_local(model), timeline);
  const std::size_t assets = model.spot.size();
  require_within("the length of spot", static_cast<double>(assets), 1, max_assets);
  require_count("vol", model.vol.size(), assets);
  if (!model.dividend.empty()) require_count("dividend", model.dividend.size(), assets);
  Dynamics dynamics = drifting(timeline, model.spot, model.rate, model.dividend);
  dynamics.quantos = quantos_if_any(model.quanto, assets);
  for (std::size_t asset = 0; asset < assets; ++asset) {
    add_diffusion(dynamics, timeline, asset, model.vol[asset]);
    if (dynamics.quantos.empty()) continue;
    if (const auto& quanto = dynamics.quantos[asset])
      add_quanto(dynamics, timeline, asset, *quanto);
  }
  set_correlation(dynamics, model.correlation);
  for (const auto& warning : bridge_warnings(model, timeline))
    dynamics.warnings.emplace_back(warning);
  return dynamics;
}

Dynamics describe(const BlackScholes& model, const Timeline& timeline) {
  if (model.quanto || !model.cash_dividends.empty() || model.decrement != 0)
    return describe(as_one_of_several(model), timeline);
  Dynamics dynamics = drifting(timeline, {model.spot}, model.rate, {model.dividend});
  add_diffusion(dynamics, timeline, 0, model.vol);
  return dynamics;
}

}  // namespace

template <>
Definition<BlackScholes> definition() {
  return {describe, refine};
}

template <>
Definition<MultiAssetBlackScholes> definition() {
  return {describe, refine};
}

}  // namespace coarea::detail
