#include "market/fit/miss.hpp"

#include <algorithm>
#include <cmath>

#include "market/black.hpp"

namespace coarea::detail::fitting {
namespace {

/// Time values pass through a smooth maximum with 0, of this width in deviations, before they are
/// turned into volatilities. So quotes beyond some five deviations, which no grid resolves, lose
/// their say.
constexpr double least_value = 3e-8;

}  // namespace

Miss::Miss(const StrikeGrid& grid, const Evidence::Smile& smile, const Evidence::Quote& quote,
           double shift)
    : reading(grid.reading(quote.moneyness.value + shift)),
      moneyness_(quote.moneyness.value + shift),
      root_time_(std::sqrt(smile.expiry)),
      level_(smile.level.value),
      error_(quote.error.value),
      tolerance_(quote.tolerance.value) {
  const double deviation = quote.vol.value * root_time_;
  const Implied target = implied(time_value(moneyness_, deviation), quote.vol.value);
  fitted = target_ = target.vol;
  target_by_vol_ = target.first * time_value_slope(moneyness_, deviation) * root_time_;
}

Miss::Implied Miss::implied(double value, double guess) const {
  const double least = least_value * std::min(level_ * root_time_, 1.0);
  const double root = std::sqrt(value * value + 4 * least * least);
  const double floored = value > 0 ? (value + root) / 2 : 2 * least * least / (root - value);
  const double s = implied_deviation(moneyness_, floored, guess * root_time_);
  const double vega = std::max(time_value_slope(moneyness_, s), 1e-100);
  const double first = s > 11.9 ? 0 : floored / root / vega;
  const double volga = moneyness_ * moneyness_ / (s * s * s) - s / 4;
  const double second = first * (2 * least * least / (root * root * floored) - volga * first);
  return {s / root_time_, first / root_time_, second / root_time_};
}

// Pseudo-Huber: (tolerance / error)² (√(1 + (miss / tolerance)²) - 1).
double Miss::evaluate(const std::vector<double>& values, double slack) {
  const auto [vol, first, second] = implied(reading.of(values), fitted);
  fitted = vol;
  const double miss = vol - target_;
  const double extra = slack * level_ * slack * level_;
  const double precision = 1 / (error_ * error_ + extra);
  const double root = std::sqrt(1 + miss * miss / (tolerance_ * tolerance_ + extra));
  const double weight = precision / root;
  const double by_miss_miss = weight / (root * root);
  slope = weight * miss * first;
  reweighted = weight * first * first;
  positive = by_miss_miss * first * first;
  curvature = positive + weight * miss * second;
  slope_by_vol = -by_miss_miss * first * target_by_vol_;
  slope_by_error = -2 * slope / error_;
  slope_by_tolerance = slope * (1 - 1 / (root * root)) / tolerance_;
  return precision * miss * miss / (1 + root);
}

}  // namespace coarea::detail::fitting
