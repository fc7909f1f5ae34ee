// What Black–Scholes with cash dividends or a decrement shares with local volatility.
#pragma once

#include <algorithm>
#include <vector>

#include "models/dynamics.hpp"

namespace coarea::detail {

/// Whether some price loses amounts that are not in proportion to it, so that it is not lognormal.
template <class Several>
bool loses_amounts(const Several& model) {
  const auto& cash = model.cash_dividends;
  return std::any_of(cash.begin(), cash.end(), [](const auto& paid) { return !paid.empty(); }) ||
         std::any_of(model.decrement.begin(), model.decrement.end(),
                     [](double x) { return x != 0; });
}

Timeline refine_for_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline);
Dynamics describe_by_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline);

/// Each asset's quanto, or nothing if none is one.
std::vector<std::optional<Quanto>> quantos_if_any(const std::vector<std::optional<Quanto>>& quantos,
                                                  std::size_t assets);

}  // namespace coarea::detail
