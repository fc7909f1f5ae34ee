// Black–Scholes, CEV and local volatility in one form: correlated assets, each a diffusion whose
// volatility depends on time and on its own price alone.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "coarea/models.hpp"
#include "market/local_surface.hpp"
#include "models/market_risk.hpp"

namespace coarea::detail {

struct LocalAsset {
  /// That of the surface's forward, unless the spot has moved under a fixed local volatility.
  double spot;
  /// Its forward holds the curves, cash dividends and decrement.
  std::shared_ptr<const LocalSurface> surface;
  /// If set, that forward is on the quanto's rate, and the price drifts by a further
  /// -correlation × σ(t, X) × fx_vol.
  std::optional<Quanto> quanto = {};
};

struct LocalMarket {
  std::vector<LocalAsset> assets;
  /// Row-major, and positive definite.
  std::vector<double> correlation;
  /// The integral of the rate that discounts.
  Ramp rate;
  std::optional<int> steps_per_year;
};

/// Checks the model, and fits its quotes if it has any. Other models give nothing.
std::optional<LocalMarket> local_market(const Model& model);
LocalMarket market_of(const MultiAssetLocalVolatility& model);
LocalMarket market_of(const CEV& model);

void check_quanto(const Quanto& quanto);

/// Appends an asset's quanto Greeks, from the derivatives in its own rate and in its drag,
/// correlation × fx_vol.
void add_quanto_risk(const std::optional<Quanto>& quanto, double by_rate, double by_drag,
                     MarketRisk& risk);

}  // namespace coarea::detail
