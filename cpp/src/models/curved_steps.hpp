// Each asset's exact law over each step, as tables. An asset's state y gives its price, and moves
// by a spline that increases in the step's normal:
//
//   y_k = y_{k-1} + move_k(place_k(x(y_{k-1})), N_k),   log X_k = x(y_k) + level_k.
//
// The N_k are the assets' correlated standard normals. Drift, time, cash dividends and the
// volatility are all inside `move`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "models/market_risk.hpp"

namespace coarea::detail {

/// How a state y gives the log-price x. Without a `power` they are equal.
///
/// A price that can reach 0 has sinh y = (e^x / scale)^power, in which its law is smooth, and its
/// state carries on below 0 while the price rests there.
struct PriceMap {
  /// A price that rests at 0, over the scale.
  static constexpr double least = 1e-30;

  double power = 0;
  double log_scale = 0;
};

class CurvedSteps {
 public:
  /// A piecewise cubic in `places`. With u = (x - origin) × inverse_width, the cell is floor(u)
  /// clamped to [0, cells), and the value is c0 + c1 t + c2 t² + c3 t³ at t = u - cell.
  struct Place {
    double origin = 0;
    double inverse_width = 1;
    std::uint32_t first = 0;
    std::uint32_t cells = 0;
  };

  /// A cubic B-spline on unit cells in (u, v), where v = (argument - origin) × inverse_width. Its
  /// rows + 3 rows of columns + 3 numbers are in `coefficients`. The end columns are straight.
  struct Sheet {
    double origin = 0;
    double inverse_width = 1;
    std::uint32_t first = 0;
    std::uint32_t rows = 0;
    std::uint32_t columns = 0;
  };

  /// A *strip* has no sheet. Its move is a cubic in the normal, held beyond `last_bent_normal` in
  /// all but its linear term, and its place has a cubic for each of those four coefficients. The
  /// first `cells` fours of `places` pack each power's c0 and c2, and the next its c1 and c3: one
  /// is the whole double, and the other its lower 32 bits, shifted up. From `move.first` on, the
  /// derivatives in the move are summed by cell and power.
  struct Law {
    Place place;
    Sheet move;
    bool is_strip = false;
  };
  static constexpr double last_bent_normal = 5;

  /// The log of the variance at which a Brownian bridge is as likely to hit a level as the path is.
  /// Its arguments are the log-distances inside the level: u = (start - origin) × inverse_width,
  /// and the end.
  struct Barrier {
    double log_level;
    double inwards;  // 1 or -1, as the paths lie above or below
    double origin;
    double inverse_width;
    Sheet log_variance;
  };

  struct Asset {
    PriceMap map;
    double state;  // today's
    /// Below this x, the next step leaves the price at 0.
    double doomed;
    /// Today's volatility and drift at the spot; they give theta.
    double vol;
    double carry;
  };

  CurvedSteps() = default;
  CurvedSteps(const CurvedSteps&) = delete;
  CurvedSteps& operator=(const CurvedSteps&) = delete;
  virtual ~CurvedSteps() = default;

  /// The chain rule from the tables to the market, for several sets of derivatives at once. Each
  /// set is laid out as `coefficients`. Discounting is left to the caller.
  [[nodiscard]] virtual std::vector<MarketRisk> pull_back(
      const std::vector<const double*>& by_coefficient, const WantedRisk& wanted) const = 0;

  std::vector<Asset> assets;
  std::vector<double> places;
  /// The sheets, which equal steps share. From `first_level` on, each asset's level today and after
  /// each step. A derivative in today's level holds the spot, and so moves the state.
  std::vector<double> coefficients;
  std::size_t first_level = 0;

  /// By step × assets + asset.
  std::vector<Law> laws;
  /// Those of that same index i are barriers[first_barrier[i], first_barrier[i + 1]).
  std::vector<Barrier> barriers;
  std::vector<std::uint32_t> first_barrier;
  /// By step: whether the contract reads its prices, and a clock that stands still while any asset
  /// has no variance.
  std::vector<std::uint8_t> read;
  std::vector<double> ticks;
  /// Near 0 a steep power of the price has no usable slope. So where each of the last steps ends
  /// under its state here, its derivative is a likelihood ratio's. There is then only one asset.
  std::vector<double> scored_states;
  /// The largest, if any table is solved by the forward equation; see Span::roughness.
  std::optional<double> roughness;
};

}  // namespace coarea::detail
