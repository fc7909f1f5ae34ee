#include "models/local_volatility.hpp"

#include "models/builder.hpp"
#include "models/steps/steps.hpp"

namespace coarea {
namespace detail {
namespace {

MultiAssetLocalVolatility as_several(const MultiAssetLocalVolatility& model) { return model; }

MultiAssetLocalVolatility as_several(const LocalVolatility& model) {
  return {{model.spot},         model.rate,
          {model.vol},          {{1}},
          {model.dividend},     {model.cash_dividends},
          model.steps_per_year, {model.quanto},
          {model.decrement}};
}

/// With neither a smile nor cash dividends nor a decrement, the steps are normal and every method
/// applies.
std::optional<MultiAssetBlackScholes> as_normal(const MultiAssetLocalVolatility& model) {
  if (model.steps_per_year) require_within("steps_per_year", *model.steps_per_year, 1, max_dates);
  if (loses_amounts(model)) return std::nullopt;
  MultiAssetBlackScholes normal{model.spot,     model.rate, {},          model.correlation,
                                model.dividend, {},         model.quanto};
  for (const VolSurface& vol : model.vol) {
    if (Surfaces::quotes(vol) != nullptr) return std::nullopt;
    normal.vol.push_back(Surfaces::curve(vol));
  }
  return normal;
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
  return choose_steps(market_of(model), timeline);
}

Dynamics describe_by_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline) {
  const LocalMarket market = market_of(model);
  Dynamics dynamics = drifting(timeline, model.spot, model.rate, model.dividend);
  dynamics.quantos = quantos_if_any(model.quanto, dynamics.assets());
  set_correlation(dynamics, model.correlation);
  add_exact_steps(dynamics, market, timeline);
  return dynamics;
}

std::vector<std::optional<Quanto>> quantos_if_any(const std::vector<std::optional<Quanto>>& quantos,
                                                  std::size_t assets) {
  if (!quantos.empty()) require_count("quanto", quantos.size(), assets);
  bool any = false;
  for (const auto& quanto : quantos) {
    if (quanto) check_quanto(*quanto);
    any = any || quanto.has_value();
  }
  return any ? quantos : std::vector<std::optional<Quanto>>();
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
  return detail::market_of(detail::as_several(*this))
      .assets[0]
      .surface->implied_vols({expiry}, {strike})[0];
}

double LocalVolatility::local_vol(double time, double price) const {
  return detail::market_of(detail::as_several(*this))
      .assets[0]
      .surface->local_vols({time}, {price})[0];
}

}  // namespace coarea
