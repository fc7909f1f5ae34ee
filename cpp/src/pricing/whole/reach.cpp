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
  const std::vector<double> log_prices(log_prices_.begin(), log_prices_.end());
  variances_.emplace_back();
  for (const Diffusion::Slot& slot : diffusion_.slots()) {
    Row total{};
    diffusion_.vols(slot, log_prices, total.data());
    for (std::size_t j = 0; j < columns; ++j)
      total[j] = variances_.back()[j] + total[j] * total[j] * (slot.end - slot.start);
    variances_.push_back(total);
  }
}

Reach::Span Reach::span(double start, double end) const {
  const auto moment = [&](double time) {
    const std::size_t s = diffusion_.slot_after(time);
    const Diffusion::Slot& slot = diffusion_.slots()[s];
    return Span::Moment{&variances_[s], (time - slot.start) / (slot.end - slot.start)};
  };
  Span span{};
  span.log_prices_ = &log_prices_;
  span.start_ = moment(start);
  span.end_ = moment(end);
  return span;
}

double Reach::Span::variance(double log_price) const {
  const Row& edges = *log_prices_;
  // A search with no branch to mispredict.
  std::size_t j = 0;
  for (std::size_t left = columns - 1; left > 1; left -= left / 2)
    j += edges[j + left / 2] <= log_price ? left / 2 : 0;
  const auto gained = [&](std::size_t column) {
    const auto by = [&](const Moment& moment) {
      return (1 - moment.late) * moment.early[0][column] + moment.late * moment.early[1][column];
    };
    return by(end_) - by(start_);
  };
  const double high = std::clamp((log_price - edges[j]) / (edges[j + 1] - edges[j]), 0.0, 1.0);
  return std::max(high * gained(j + 1) + (1 - high) * gained(j), 0.0);
}

double Reach::Span::deviation(double z) const {
  return std::sqrt(std::clamp(variance(z), least_deviation * least_deviation, 1.0));
}

// Lamperti's transform makes the noise additive, so each deviation further out is a local one.
Spread Reach::spread(double price, double start, double end) const {
  const Span gained = span(start, end);
  const auto deviation_at = [&](double log_price) { return std::sqrt(gained.variance(log_price)); };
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
  const double from_price = std::exp(from);
  // The low side is the median's. The high side is that of the law that weighs paths by price.
  std::array<double, 2> log_prices{centre, centre};
  for (std::size_t k = 0; k <= Spread::middle; ++k) {
    for (const double side : {-1.0, 1.0}) {
      double& log_price = log_prices[side < 0 ? 0 : 1];
      const double lean = side * own * own / 2 * std::min(static_cast<double>(k) / 4, 1.0);
      // What is taken early would have moved with the price.
      const double gross = std::exp(std::min(log_price + lean, from + 50));
      const double net = gross - taken * std::min(std::sqrt(gross / from_price), 1.0);
      spread.prices_[side < 0 ? Spread::middle - k : Spread::middle + k] = net < offset_ ? 0 : net;
      const double half = side * Spread::stride / 2;
      log_price += 2 * half * deviation_at(log_price + half * deviation_at(log_price));
    }
  }
  return spread;
}

}  // namespace coarea::detail::whole
