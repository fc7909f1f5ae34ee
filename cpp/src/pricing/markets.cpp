#include "pricing/markets.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

#include "market/limits.hpp"
#include "market/ramps.hpp"
#include "models/dynamics.hpp"
#include "models/local_assets.hpp"

namespace coarea::detail {
namespace {

template <class M>
constexpr bool has_several =
    std::is_same_v<M, MultiAssetBlackScholes> || std::is_same_v<M, MultiAssetLocalVolatility>;

/// An empty list stands for the default of every asset, and stays empty.
template <class T>
std::vector<T> picked(const std::vector<T>& all, const std::vector<std::size_t>& places) {
  std::vector<T> some;
  for (std::size_t i = 0; i < places.size() && !all.empty(); ++i) some.push_back(all[places[i]]);
  return some;
}

template <class T>
T one_of(const std::vector<T>& all, std::size_t place) {
  return all.empty() ? T{} : all[place];
}

template <class Single, class Several>
Model some_of(const Several& model, const std::vector<std::size_t>& assets, Single single) {
  if (assets.size() == 1) {
    const std::size_t i = assets[0];
    single.spot = model.spot[i];
    single.rate = model.rate;
    single.vol = model.vol[i];
    single.dividend = one_of(model.dividend, i);
    single.cash_dividends = one_of(model.cash_dividends, i);
    single.quanto = one_of(model.quanto, i);
    single.decrement = one_of(model.decrement, i);
    return single;
  }
  Several some = model;
  some.spot = picked(model.spot, assets);
  some.vol = picked(model.vol, assets);
  some.correlation = picked(model.correlation, assets);
  for (auto& row : some.correlation) row = picked(row, assets);
  some.dividend = picked(model.dividend, assets);
  some.cash_dividends = picked(model.cash_dividends, assets);
  some.quanto = picked(model.quanto, assets);
  some.decrement = picked(model.decrement, assets);
  return some;
}

VolSurface* surface_in(Model& model, std::size_t asset) {
  if (auto* single = std::get_if<LocalVolatility>(&model)) return &single->vol;
  auto* several = std::get_if<MultiAssetLocalVolatility>(&model);
  return several != nullptr ? &several->vol[asset] : nullptr;
}

}  // namespace

std::vector<double> spots_of(const Model& model) {
  return std::visit([](const auto& m) { return std::vector<double>{m.spot}; }, model);
}

std::vector<VolSurface> vols_of(const Model& model) {
  return std::visit(
      [](const auto& m) -> std::vector<VolSurface> {
        using M = std::decay_t<decltype(m)>;
        if constexpr (has_several<M>) {
          return {m.vol.begin(), m.vol.end()};
        } else if constexpr (std::is_same_v<M, BlackScholes> ||
                             std::is_same_v<M, LocalVolatility>) {
          return {VolSurface(m.vol)};
        } else {
          return {};
        }
      },
      model);
}

void validate_unfitted(const Model& model) {
  Model plain = model;
  const auto vols = vols_of(model);
  for (std::size_t asset = 0; asset < vols.size(); ++asset) {
    if (Surfaces::quotes(vols[asset]) != nullptr) *surface_in(plain, asset) = VolSurface();
  }
  validate(plain);
}

Model of_assets(const Model& model, const std::vector<std::size_t>& assets) {
  if (const auto* normal = std::get_if<MultiAssetBlackScholes>(&model))
    return some_of(*normal, assets, BlackScholes());
  const auto* local = std::get_if<MultiAssetLocalVolatility>(&model);
  if (local == nullptr) return model;
  LocalVolatility single;
  single.steps_per_year = local->steps_per_year;
  return some_of(*local, assets, single);
}

std::vector<std::size_t> bucket_counts(const Model& model, Greek greek) {
  std::vector<std::size_t> counts;
  if (greek == Greek::vega_buckets) {
    for (const VolSurface& vol : vols_of(model)) {
      const Quotes* quotes = Surfaces::quotes(vol);
      counts.push_back(quotes != nullptr ? quotes->vol.size()
                                         : Ramps::variance(Surfaces::curve(vol)).times.size());
    }
    return counts;
  }
  std::visit(
      [&](const auto& m) {
        if constexpr (has_several<std::decay_t<decltype(m)>>) {
          for (std::size_t i = 0; i < m.spot.size(); ++i) {
            const Curve yield = one_of(m.dividend, i);
            counts.push_back(Ramps::integral(yield).times.size() +
                             one_of(m.cash_dividends, i).size());
          }
        }
      },
      model);
  return counts;
}

Model with_spot(const Model& model, std::size_t asset, double spot) {
  require_price("spot", spot);
  const double before = spots_of(model)[asset];
  Model moved = model;
  std::visit(
      [&](auto& m) {
        if constexpr (has_several<std::decay_t<decltype(m)>>) {
          m.spot[asset] = spot;
        } else {
          m.spot = spot;
        }
      },
      moved);
  if (auto* cev = std::get_if<CEV>(&moved))
    cev->vol *= std::pow(spot / before, cev->elasticity - 1);
  VolSurface* surface = surface_in(moved, asset);
  if (surface == nullptr || Surfaces::quotes(*surface) == nullptr) return moved;
  const auto market = local_market(of_assets(model, {asset}));
  if (!market) return moved;
  *surface = Surfaces::pin(*surface, market->assets[0].surface);
  return moved;
}

Model with_local_volatility(Model model, std::size_t asset,
                            std::shared_ptr<const LocalSurface> local) {
  VolSurface* surface = surface_in(model, asset);
  *surface = Surfaces::pin(*surface, std::move(local));
  return model;
}

std::array<Model, 2> with_quotes_held(const Model& model, std::size_t asset, double move) {
  const double spot = spots_of(model)[asset];
  std::array moved{with_spot(model, asset, spot + move), with_spot(model, asset, spot - move)};
  const VolSurface* surface = surface_in(moved[0], asset);
  if (surface == nullptr || Surfaces::quotes(*surface) == nullptr) return moved;
  const auto market = local_market(of_assets(model, {asset}));
  if (!market) return moved;
  // The model's own pieces may be another release's.
  const VolSurface quotes = Surfaces::pin(*surface, nullptr);
  const auto held = Surfaces::local(quotes, market->assets[0].surface->forward)->held_around(move);
  return {with_local_volatility(moved[0], asset, held[0]),
          with_local_volatility(moved[1], asset, held[1])};
}

std::vector<Fixing> with_todays_fixings(std::vector<Fixing> fixings, const Model& model) {
  const auto spots = spots_of(model);
  for (std::size_t asset = 0; asset < spots.size(); ++asset) {
    const auto is_todays = [&](const Fixing& fixing) {
      return fixing.asset == asset && std::abs(fixing.time) <= same_date &&
             !std::isnan(fixing.price);
    };
    if (std::none_of(fixings.begin(), fixings.end(), is_todays))
      fixings.push_back({0, spots[asset], asset});
  }
  return fixings;
}

}  // namespace coarea::detail
