// What Black–Scholes with cash dividends shares with local volatility.
#pragma once

#include <algorithm>
#include <vector>

#include "models/dynamics.hpp"

namespace coarea::detail {

inline bool pays_cash(const std::vector<std::vector<CashDividend>>& cash_dividends) {
  return std::any_of(cash_dividends.begin(), cash_dividends.end(),
                     [](const auto& cash) { return !cash.empty(); });
}

Timeline refine_for_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline);
Dynamics describe_by_tables(const MultiAssetLocalVolatility& model, const Timeline& timeline);

}  // namespace coarea::detail
