// Any model, read or changed through the fields that models have in common.
#pragma once

#include <cstdint>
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

/// What stays put when a spot moves.
enum class Held : std::uint8_t { local_volatility, quotes };
Model with_spot(const Model& model, std::size_t asset, double spot, Held held);

/// The fixings, with today's spots where they have none, which a moved spot must not change.
std::vector<Fixing> with_todays_fixings(std::vector<Fixing> fixings, const Model& model);

}  // namespace coarea::detail
