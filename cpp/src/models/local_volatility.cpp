#include "models/local_volatility.hpp"

#include "models/bridged_steps.hpp"
#include "models/builder.hpp"
#include "models/tables/tables.hpp"

namespace coarea {
namespace detail {
namespace {

std::vector<LocalAsset> assets_of(const MultiAssetLocalVolatility& model) {
  return local_market(model)->assets;
}

MultiAssetLocalVolatility as_several(const MultiAssetLocalVolatility& model) { return model; }

MultiAssetLocalVolatility as_several(const LocalVolatility& model) {
  return {{model.spot},         model.rate,
          {model.vol},          {{1}},
          {model.dividend},     {model.cash_dividends},
          model.steps_per_year, {model.quanto},
          {model.decrement}};
}

/// With neither a smile nor cash dividends, the steps are normal and every method applies.
std::optional<MultiAssetBlackScholes> as_normal(const MultiAssetLocalVolatility& model) {
  if (model.steps_per_year) require_within("steps_per_year", *model.steps_per_year, 1, max_dates);
  if (pays_cash(model.cash_dividends)) return std::nullopt;
  MultiAssetBlackScholes normal{model.spot, model.rate, {}, model.correlation, model.dividend};
  for (const VolSurface& vol : model.vol) {
    if (Surfaces::quotes(vol) != nullptr) return std::nullopt;
    normal.vol.push_back(Surfaces::curve(vol));
  }
  return normal;
}

/// Roughly the same assets, for the rules by which correlated bridges choose their steps.
MultiAssetBlackScholes lognormal_like(const MultiAssetLocalVolatility& model,
                                      const std::vector<LocalAsset>& assets, double horizon) {
  MultiAssetBlackScholes like{model.spot, {}, {}, model.correlation};
  for (const LocalAsset& asset : assets)
    like.vol.emplace_back(asset.surface->local_vol(horizon / 2, 0.9 * asset.spot));
  return like;
}

template <class Local>
Timeline refine(const Local& model, const Timeline& timeline) {
  const auto several = as_several(model);
  const auto normal = as_normal(several);
  return normal ? definition<MultiAssetBlackScholes>().refine(*normal, timeline)
                : refine_for_tables(several, timeline);
}

template <class Local>
Dynamics describe(const Local& model, const Timeline& timeline) {
  const auto several = as_several(model);
  const auto normal = as_normal(several);
  return normal ? definition<MultiAssetBlackScholes>().describe(*normal, timeline)
                : describe_by_tables(several, timeline);
}

}  // namespace

Timeline refine_for_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline) {
  const auto assets = assets_of(model);
  if (!timeline.watched || model.steps_per_year)
    return choose_steps(assets, timeline, model.steps_per_year);
  const auto like = lognormal_like(model, assets, timeline.dates.back());
  Timeline finer = choose_steps(assets, timeline, {}, for_bridges(like, timeline).dates);
  for (const std::string& warning : bridge_warnings(like, timeline))
    finer.warnings.push_back(warning);
  return finer;
}

Dynamics describe_by_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline) {
  const auto assets = assets_of(model);
  Dynamics dynamics = drifting(timeline, model.spot, model.rate, model.dividend);
  set_correlation(dynamics, model.correlation);
  add_tables(dynamics, assets, timeline);
  return dynamics;
}

template <>
Definition<LocalVolatility> definition() {
  return {describe<LocalVolatility>, refine<LocalVolatility>};
}

template <>
Definition<MultiAssetLocalVolatility> definition() {
  return {describe<MultiAssetLocalVolatility>, refine<MultiAssetLocalVolatility>};
}

}  // namespace detail

double LocalVolatility::implied_vol(double expiry, double strike) const {
  return detail::assets_of(detail::as_several(*this))[0].surface->implied_vols({expiry},
                                                                               {strike})[0];
}

double LocalVolatility::local_vol(double time, double price) const {
  return detail::assets_of(detail::as_several(*this))[0].surface->local_vols({time}, {price})[0];
}

}  // namespace coarea
