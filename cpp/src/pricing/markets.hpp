// Any model, read or changed through the fields that models have in common.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "coarea/greeks.hpp"

namespace coarea::detail {

std::vector<double> spots_of(const Model& model);

/// Each asset's quotes or pillars of volatility. Empty unless the model is Black–Scholes or local
/// volatility.
std::vector<VolSurface> vols_of(const Model& model);

/// Throws for bad parameters, as `validate` does, but fits nothing.
void validate_unfitted(const Model& model);

/// The model of some of a valid model's assets, in the order given.
Model of_assets(const Model& model, const std::vector<std::size_t>& assets);

/// How many vega or dividend buckets each asset of a model of several has.
std::vector<std::size_t> bucket_counts(const Model& model, Greek greek);

/// The local volatility stays at its prices.
Model with_spot(const Model& model, std::size_t asset, double spot);

/// For an asset that has quotes.
Model with_local_volatility(Model model, std::size_t asset,
                            std::shared_ptr<const LocalSurface> local);

/// The models at a spot plus and minus `move` in which each quote keeps its fitted volatility. They
/// give no risk through the fit but `delta_sticky_strike`.
std::array<Model, 2> with_quotes_held(const Model& model, std::size_t asset, double move);

/// The fixings, with today's spots where they have none, which a moved spot must not change.
std::vector<Fixing> with_todays_fixings(std::vector<Fixing> fixings, const Model& model);

}  // namespace coarea::detail
