#include "pricing/whole/reach.hpp"

#include <algorithm>

#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

// A larger offset wastes fewer nodes near 0, but follows a lognormal's low tail less well.
constexpr double offset_share = 0.04;
constexpr double least_deviation = 1e-9;

}  // namespace

double Spread::price(double deviations) const {
  const double place = std::clamp(deviations, -furthest, furthest) / stride + middle;
  const auto below = std::min(static_cast<std::size_t>(place), prices_.size() - 2);
  const double share = place - static_cast<double>(below);
  return (1 - share) * prices_[below] + share * prices_[below + 1];
}

double Spread::deviations(double price) const {
  const auto* const above = std::upper_bound(prices_.begin(), prices_.end(), price);
  if (above == prices_.begin()) return -furthest;
  if (above == prices_.end()) return furthest;
  const double share = (*above - price) / (*above - above[-1]);
  return (static_cast<double>(above - prices_.begin()) - share - middle) * stride;
}

Reach::Reach(const LocalAsset& asset, double horizon, double lowest_level)
    : diffusion_(asset, horizon, horizon),
      offset_(offset_share * std::min(asset.spot, lowest_level)) {
  // From a thousandth of the spot to a thousand times it, and closest at the spot.
  constexpr double closest = 0.05;
  const double outermost = std::asinh(7 / closest);
  for (std::size_t j = 0; j < columns; ++j) {
    const double place = 2 * static_cast<double>(j) / (columns - 1) - 1;
    log_prices_[j] = std::log(asset.spot) + closest * std::sinh(outermost * place);
  }
  std::array<double, columns> total{};
  for (const Diffusion::Slot& slot : diffusion_.slots()) {
    for (std::size_t j = 0; j < columns; ++j) {
      const double vol = diffusion_.vol(slot, log_prices_[j]);
      total[j] += vol * vol * (slot.end - slot.start);
    }
    variances_.push_back(total);
  }
}

double Reach::variance(double log_price, double time) const {
  const std::size_t s = diffusion_.slot_after(time);
  const Diffusion::Slot& slot = diffusion_.slots()[s];
  const double late = (time - slot.start) / (slot.end - slot.start);
  const auto in_column = [&](std::size_t j) {
    return late * variances_[s][j] + (s == 0 ? 0 : (1 - late) * variances_[s - 1][j]);
  };
  const auto j = static_cast<std::size_t>(
      std::upper_bound(log_prices_.begin() + 1, log_prices_.end() - 1, log_price) -
      log_prices_.begin());
  const double high = std::clamp(
      (log_price - log_prices_[j - 1]) / (log_prices_[j] - log_prices_[j - 1]), 0.0, 1.0);
  return high * in_column(j) + (1 - high) * in_column(j - 1);
}

double Reach::deviation(double price, double start, double end) const {
  const double log_price = z(price);
  const double gained = variance(log_price, end) - variance(log_price, start);
  return std::sqrt(std::clamp(gained, least_deviation * least_deviation, 1.0));
}

// Lamperti's transform makes the noise additive, so each deviation further out is a local one.
Spread Reach::spread(double price, double start, double end) const {
  const auto deviation_at = [&](double log_price) {
    return std::sqrt(std::max(variance(log_price, end) - variance(log_price, start), 0.0));
  };
  const Forward& forward = diffusion_.surface().forward;
  const double from = std::log(std::max(price, offset_));
  const double own = deviation_at(from);
  const double centre = from + forward.log_gross(end) - forward.log_gross(start) -
                        diffusion_.drag() * own * std::sqrt(end - start);
  double taken = forward.decrement * (end - start);
  for (const CashDividend& paid : forward.cash) {
    if (paid.time > start + same_date && paid.time <= end + same_date) taken += paid.amount;
  }
  Spread spread;
  for (const double side : {-1.0, 1.0}) {
    // The low side is the median's. The high side is that of the law that weighs paths by price.
    double log_price = centre;
    for (std::size_t k = 0; k <= Spread::middle; ++k) {
      const double lean = side * own * own / 2 * std::min(static_cast<double>(k) / 4, 1.0);
      // What is taken early would have moved with the price.
      const double gross = std::exp(std::min(log_price + lean, from + 50));
      const double net = gross - taken * std::min(std::sqrt(gross / std::exp(from)), 1.0);
      spread.prices_[side < 0 ? Spread::middle - k : Spread::middle + k] = net < offset_ ? 0 : net;
      const double half = side * Spread::stride / 2;
      log_price += 2 * half * deviation_at(log_price + half * deviation_at(log_price));
    }
  }
  return spread;
}

}  // namespace coarea::detail::whole
