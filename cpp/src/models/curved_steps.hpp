// A model whose volatility depends on the price, as tables. Each asset has a state y in which its
// noise is additive (Lamperti's transform), so a step is monotone in its normal and costs one
// lookup:
//
//   y_k = advance_k(y_{k-1}) + N_k,   log X_k = log_price_k(y_k) + level_k, y_{-1} = log spot.
//
// The N_k are the assets' correlated standard normals. Drift, time, cash dividends and the
// volatility are all inside the tables, which increase and have two derivatives.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "models/market_risk.hpp"

namespace coarea::detail {

class CurvedSteps {
 public:
  /// A piecewise cubic. With u = (y - origin) × inverse_width, the cell is floor(u) clamped to
  /// [0, cells), and the value is c0 + c1 t + c2 t² + c3 t³ at t = u - cell. The first and last
  /// cells are straight, since they also extrapolate.
  struct Table {
    double origin = 0;
    double inverse_width = 1;
    std::uint32_t first_cell = 0;
    std::uint32_t cells = 0;
  };

  CurvedSteps() = default;
  CurvedSteps(const CurvedSteps&) = delete;
  CurvedSteps& operator=(const CurvedSteps&) = delete;
  virtual ~CurvedSteps() = default;

  /// The chain rule from the tables to the market, for several sets of derivatives at once. Each
  /// set is laid out as `coefficients`. Discounting is left to the caller.
  [[nodiscard]] virtual std::vector<MarketRisk> pull_back(
      const std::vector<const double*>& by_coefficient, const WantedRisk& wanted) const = 0;

  /// c0 to c3 of every cell, which equal steps share, and then the level of each step and asset.
  std::vector<double> coefficients;
  std::size_t first_level = 0;
  // By step × assets + asset.
  std::vector<Table> advance;
  /// Has no cells on a date that the model added, unless the timeline is watched.
  std::vector<Table> log_price;
  /// Only on a watched timeline: the step's variance of log X, as a function of log X.
  std::vector<Table> variance;

  /// Today's volatility at each asset's spot, and its rate less its yield; they give theta.
  std::vector<double> spot_vol;
  std::vector<double> spot_carry;
};

}  // namespace coarea::detail
