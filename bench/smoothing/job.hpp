// What the smoothing rival's kernel is given. Prices are logs of the price over `spot`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "models/curved_steps.hpp"

namespace coarea::detail::smoothing {

inline constexpr std::size_t fixings = 12;

/// A worst-of note on three assets, or a target redemption on one.
struct Trade {
  std::size_t assets;
  double spot;
  double start;                   // today's log-price, under Black–Scholes
  std::vector<double> discounts;  // by fixing

  std::vector<double> call_levels;
  double coupon;
  double coupon_level;
  double knock_in;
  bool daily;

  double target;
  double leverage;
};

struct Steps {
  std::vector<double> dates;
  std::vector<std::size_t> ends;  // how many steps there are up to each fixing
  std::vector<double> cholesky;
  /// Local volatility; or else Black–Scholes, with these `vols`.
  std::shared_ptr<const CurvedSteps> tables;
  std::vector<double> vols;
  double carry;
};

/// How normal coordinates make the motions between fixings. The first `quasi` are Sobol's.
struct Construction {
  std::vector<double> by_time;     // fixings × fixings
  std::vector<double> by_factor;   // assets × assets
  std::vector<std::size_t> ranks;  // of each time component × assets + factor
  std::size_t quasi;
  std::vector<double> precision;  // the correlations' inverse
};

enum class Task { delta, vega, score, spot_differences, vol_differences };

struct Job {
  Trade trade;
  Steps steps;
  Construction construction;
  Task task;
  double width;
  double bump;
  std::uint64_t seed;
  std::uint64_t blocks;
  std::uint64_t block_size;

  /// A block's sums: the price, two numbers for each asset, and any derivatives in the tables. The
  /// two are delta and either Black–Scholes's vega or the score's gamma, or else the first and
  /// second differences.
  [[nodiscard]] std::size_t outputs() const { return 1 + 2 * trade.assets; }
  [[nodiscard]] std::size_t sums() const {
    return outputs() + (steps.tables && task == Task::vega ? steps.tables->coefficients.size() : 0);
  }
};

}  // namespace coarea::detail::smoothing
