#include "market/calls.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "market/black.hpp"
#include "market/fit.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

// Smaller time values, relative to that at the money, are lost in the scheme's error.
constexpr double least_discernible = 1e-9;

StrikeGrid grid_for(const LocalSurface& surface, double first, double last) {
  double vol = *std::max_element(surface.quotes.vol.begin(), surface.quotes.vol.end());
  const double reach = std::min(20.0, 16 * vol * std::sqrt(last));
  if (surface.reference != LocalSurface::Reference::net_forward) {
    double shift = 0;  // cash dividends move the law away from M = 1
    for (const CashDividend& drop : surface.forward.drops()) {
      if (drop.time <= last + same_date)
        shift = -std::log(std::max(surface.forward.net_share(drop.time), 1e-3));
    }
    vol = surface.local_vol(0, surface.forward.spot);
    return {vol * std::sqrt(first), reach + shift};
  }
  // The grid of the fit, so that the quotes' values are those that it saw.
  const double first_quoted = surface.quotes.expiry[surface.quotes.smiles[0][0]];
  const double earliest = first < first_quoted / 2 ? first : first_quoted;
  return {typical_vol(surface) * std::sqrt(earliest), std::max(reach, reach_of_fit(surface))};
}

}  // namespace

Calls::Calls(const LocalSurface& surface, double first, double last)
    : surface_(surface),
      drops_(surface.forward.drops()),
      grid_(grid_for(surface, first, last)),
      settled_(grid_.time_values_today()) {}

void Calls::advance(std::vector<double>& values, double from, double to, double horizon) const {
  if (to <= from + same_date) return;
  const Piece& piece = surface_.pieces[surface_.piece_at(to)];
  double shift = surface_.log_reference(piece.expiry);
  double length = to - from;
  if (surface_.reference == LocalSurface::Reference::spot) {
    // Under a power law, growth only changes the clock.
    const auto clock = [&](double time) {
      const double forward = std::exp(surface_.forward.log_gross(time));
      return 2 * std::log(surface_.local_vol(to, forward) / surface_.quotes.vol[0]);
    };
    const double rise = clock(to) - clock(from);
    shift = surface_.forward.log_gross(from);
    length *= std::abs(rise) < 1e-9 ? 1 : std::expm1(rise) / rise;
    horizon *= length / (to - from);
  }
  std::vector<double> log_vol;
  log_vol.reserve(grid_.size());
  for (const double x : grid_.moneyness)
    log_vol.push_back(piece.basis.value(piece.log_vol, x + shift));
  Period(grid_, log_vol, length, horizon).advance(values);
}

void Calls::move_to(double expiry) {
  const Forward& forward = surface_.forward;
  const bool net = surface_.reference == LocalSurface::Reference::net_forward;
  while (true) {
    const std::size_t piece = surface_.piece_at(settled_time_ + 3 * same_date);
    const double end = surface_.pieces[piece].end;
    double next = end > settled_time_ + same_date ? end : 2 * max_years;
    const auto drop = std::find_if(drops_.begin(), drops_.end(), [&](const CashDividend& paid) {
      return paid.time > settled_time_ + same_date;
    });
    const bool pays = drop != drops_.end() && drop->time <= next + same_date;
    if (pays) next = drop->time;
    if (next > expiry + same_date) break;
    advance(settled_, settled_time_, next,
            net ? std::max(surface_.pieces[piece].expiry, next) : next);
    settled_time_ = next;
    if (!pays) continue;
    const double paid = drop->amount * std::exp(-surface_.log_reference(next));
    const auto readings =
        net ? grid_.dividend(paid / (1 + paid), 1 + paid) : grid_.dividend(paid, 1);
    const auto before = settled_;
    for (std::size_t i = 0; i < readings.size(); ++i) settled_[i] = readings[i].of(before);
  }
  expiry_ = expiry;
  values_ = settled_;
  advance(values_, settled_time_, expiry, expiry);
  const double share = forward.net_share(expiry);
  if (!(share > 0)) refuse("the forward after cash_dividends, over the spot,", "positive", share);
  log_forward_ = forward.log_gross(expiry) + std::log(share);
  unit_ = net ? 1 : share;

  // Where prices can reach 0, calls struck near it are worth more than any volatility gives.
  const double least = least_discernible * time_value_at(0);
  const auto discernible = [&](double x) {
    const double value = time_value_at(x);
    return value > least && value < 0.999 * std::exp(std::min(x, 0.0));
  };
  const auto& x = grid_.moneyness;
  std::size_t low = grid_.centre;
  std::size_t high = grid_.centre;
  while (low > 6 && discernible(x[low - 1])) --low;
  while (high + 7 < x.size() && discernible(x[high + 1])) ++high;
  lowest_ = x[low];
  highest_ = x[high];
}

// On a forward of 1.
double Calls::time_value_at(double moneyness) const {
  const double value = grid_.reading(moneyness + std::log(unit_)).of(values_);
  if (unit_ == 1) return value;
  const double strike = std::exp(moneyness);
  return (value + std::max(1 - strike * unit_, 0.0)) / unit_ - std::max(1 - strike, 0.0);
}

double Calls::implied_vol(double strike) const {
  const double moneyness = std::clamp(std::log(strike) - log_forward_, lowest_, highest_);
  const double guess = 2.5 * values_[grid_.centre] + std::abs(moneyness) / 4;
  return implied_deviation(moneyness, time_value_at(moneyness), guess) / std::sqrt(expiry_);
}

std::vector<double> LocalSurface::implied_vols(const std::vector<double>& expiries,
                                               const std::vector<double>& strikes) const {
  for (const double expiry : expiries) require_future("expiry", expiry);
  for (const double strike : strikes) require_price("strike", strike);
  std::vector<std::size_t> order(expiries.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return expiries[a] < expiries[b]; });
  std::vector<double> vols(order.size());
  if (!has_smile() && forward.drops().empty()) {
    Ramp variance{quotes.expiry, quotes.expiry};
    for (std::size_t i = 0; i < quotes.vol.size(); ++i)
      variance.values[i] *= quotes.vol[i] * quotes.vol[i];
    for (const std::size_t i : order) vols[i] = std::sqrt(variance.at(expiries[i]) / expiries[i]);
    return vols;
  }
  // An expiry well before the first quote needs a finer grid, which must not change the others.
  const double first_quoted = quotes.smiles.empty() ? 0.25 : quotes.expiry[quotes.smiles[0][0]];
  const auto grid_time = [&](std::size_t i) {
    const double quarters = std::floor(std::log(first_quoted / expiries[i]) / std::log(4.0) + 0.5);
    return first_quoted / std::pow(4.0, std::max(quarters, 0.0));
  };
  for (auto from = order.begin(); from != order.end();) {
    const double first = grid_time(*from);
    const auto to = std::find_if(from, order.end(), [&](auto i) { return grid_time(i) != first; });
    Calls calls(*this, first, expiries[*(to - 1)]);
    for (auto at = from; at != to; ++at) {
      if (at == from || expiries[*at] != expiries[*(at - 1)]) calls.move_to(expiries[*at]);
      vols[*at] = calls.implied_vol(strikes[*at]);
    }
    from = to;
  }
  return vols;
}

}  // namespace coarea::detail
