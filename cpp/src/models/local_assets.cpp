#include "models/local_assets.hpp"

#include "models/builder.hpp"

namespace coarea::detail {
namespace {

/// An empty list stands for the default of every asset.
template <class Entry>
Entry entry_of(const char* name, const std::vector<Entry>& entries, std::size_t asset,
               std::size_t assets) {
  if (entries.empty()) return {};
  require_count(name, entries.size(), assets);
  return entries[asset];
}

std::optional<int> checked_steps(std::optional<int> steps_per_year) {
  if (steps_per_year) require_within("steps_per_year", *steps_per_year, 1, max_dates);
  return steps_per_year;
}

template <class Several>
LocalMarket market_of_several(const Several& model, std::optional<int> steps_per_year) {
  const std::size_t count = model.spot.size();
  require_within("the length of spot", static_cast<double>(count), 1, max_assets);
  require_count("vol", model.vol.size(), count);
  Ramps::check("rate", model.rate);
  LocalMarket market{{}, {}, Ramps::integral(model.rate), checked_steps(steps_per_year)};
  for (std::size_t i = 0; i < count; ++i) {
    const auto quanto = entry_of("quanto", model.quanto, i, count);
    if (quanto) check_quanto(*quanto);
    const Forward forward(model.spot[i], quanto ? quanto->rate : model.rate,
                          entry_of("dividend", model.dividend, i, count),
                          entry_of("cash_dividends", model.cash_dividends, i, count),
                          entry_of("decrement", model.decrement, i, count));
    market.assets.push_back({model.spot[i], Surfaces::local(model.vol[i], forward), quanto});
  }
  market.correlation = checked_correlation(model.correlation, count);
  return market;
}

template <class Single>
LocalMarket market_of_single(const Single& model, std::optional<int> steps_per_year) {
  const MultiAssetLocalVolatility several{{model.spot}, model.rate,       {model.vol},
                                          {{1}},        {model.dividend}, {model.cash_dividends},
                                          {},           {model.quanto},   {model.decrement}};
  return market_of_several(several, steps_per_year);
}

struct MarketOf {
  using Found = std::optional<LocalMarket>;

  Found operator()(const BlackScholes& model) const { return market_of_single(model, {}); }
  Found operator()(const MultiAssetBlackScholes& model) const {
    return market_of_several(model, {});
  }
  Found operator()(const LocalVolatility& model) const {
    return market_of_single(model, model.steps_per_year);
  }
  Found operator()(const MultiAssetLocalVolatility& model) const { return market_of(model); }
  Found operator()(const CEV& model) const { return market_of(model); }
  template <class Other>
  Found operator()(const Other& /*model*/) const {
    return std::nullopt;
  }
};

}  // namespace

std::optional<LocalMarket> local_market(const Model& model) {
  return std::visit(MarketOf(), model);
}

LocalMarket market_of(const MultiAssetLocalVolatility& model) {
  return market_of_several(model, model.steps_per_year);
}

LocalMarket market_of(const CEV& model) {
  const Forward forward(model.spot, model.rate, model.dividend, {});
  require_vol("vol", model.vol);
  require_within("elasticity", model.elasticity, -4, 4);
  return LocalMarket{{{model.spot, LocalSurface::power(forward, model.vol, model.elasticity - 1)}},
                     {1},
                     forward.rate,
                     checked_steps(model.steps_per_year)};
}

void check_quanto(const Quanto& quanto) {
  Ramps::check("the quanto's rate", quanto.rate);
  usable_vol("the quanto's fx_vol", quanto.fx_vol);
  require_within("the quanto's correlation", quanto.correlation, -1, 1);
}

void add_quanto_risk(const std::optional<Quanto>& quanto, double by_rate, double by_drag,
                     MarketRisk& risk) {
  risk.quanto_rho.push_back(quanto ? by_rate : 0);
  risk.quanto_correlation.push_back(quanto ? by_drag * quanto->fx_vol : 0);
  risk.quanto_vega.push_back(quanto ? by_drag * quanto->correlation : 0);
}

}  // namespace coarea::detail
