#include "market/calls.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "market/black.hpp"
#include "market/legs.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

// Smaller time values, relative to that at the money, are lost in the scheme's error.
constexpr double least_discernible = 1e-9;

// Both are finer than the fit's own, so that its errors show among its misses.
constexpr double spacing_of_calls = 0.055;
constexpr double steps_of_calls = 8;

StrikeGrid grid_for(const LocalSurface& surface, double first, double last) {
  const double highest = *std::max_element(surface.quotes.vol.begin(), surface.quotes.vol.end());
  double reach = 16 * highest * std::sqrt(last);
  if (surface.reference == LocalSurface::Reference::net_forward) {
    for (const auto& smile : surface.quotes.smiles) {
      const double log_forward = surface.log_reference(surface.quotes.expiry[smile[0]]);
      for (const std::size_t q : {smile.front(), smile.back()})
        reach = std::max(reach, 2 * std::abs(std::log(surface.quotes.strike[q]) - log_forward));
    }
  } else {
    // Payments move the law away from M = 1.
    reach -= std::log(std::max(surface.forward.net_share(last), 1e-3));
  }
  const double vol = surface.local_vol(0, surface.forward.spot);
  return {vol * std::sqrt(first), std::min(reach, 20.0), spacing_of_calls};
}

}  // namespace

Calls::Calls(const LocalSurface& surface, double first, double last)
    : surface_(surface),
      forward_(surface.forward),
      grid_(grid_for(surface, first, last)),
      settled_(grid_.time_values_today()) {}

void Calls::advance(std::vector<double>& values, double from, double to) const {
  if (to <= from + same_date) return;
  const Piece& piece = surface_.pieces[surface_.piece_at(to)];
  const double shift = surface_.log_reference(piece.expiry);
  std::vector<double> slowness;
  slowness.reserve(grid_.size());
  for (const double x : grid_.moneyness)
    slowness.push_back(std::exp(-2 * (piece.basis.value(piece.log_vol, x + shift) + x)));
  const bool net = surface_.reference == LocalSurface::Reference::net_forward;
  // A day with an event may hold most of the variance so far, which is near 2π × the time value².
  const double added = (to - from) / slowness[grid_.centre];
  const double so_far = 6.3 * values[grid_.centre] * values[grid_.centre];
  const double share = std::max((to - from) / to, added / (added + so_far));
  const double steps = std::max(2.0, steps_of_calls * share);
  for (const DupireLeg& leg : dupire_legs(forward_, from, to, steps)) {
    DupireStep(grid_, leg.length).advance(slowness, values);
    if (!leg.payment) continue;
    const double before = leg.payment->before.value;
    const double after = leg.payment->after.value;
    if (!(after > 0))
      refuse("the forward after cash_dividends and decrement, over the spot,", "positive", after);
    const auto readings = net ? grid_.dividend(1 - after / before, before / after)
                              : grid_.dividend(before - after, 1);
    values = read_all(readings, values);
  }
}

void Calls::move_to(double expiry) {
  const Forward& forward = surface_.forward;
  const bool net = surface_.reference == LocalSurface::Reference::net_forward;
  while (true) {
    const std::size_t piece = surface_.piece_at(settled_time_ + 3 * same_date);
    const double end = surface_.pieces[piece].end;
    double next = end > settled_time_ + same_date ? end : 2 * max_years;
    const std::size_t paid = forward_.paid_by(settled_time_);
    if (paid < forward_.drops().size()) next = std::min(next, forward_.drops()[paid].time);
    if (next > expiry + same_date) break;
    advance(settled_, settled_time_, next);
    settled_time_ = next;
  }
  expiry_ = expiry;
  values_ = settled_;
  advance(values_, settled_time_, expiry);
  const double share = forward.net_share(expiry);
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
  if (!has_smile() && forward.drops().empty() && forward.decrement == 0) {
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

std::vector<double> LocalSurface::vegas(const std::vector<double>& expiries,
                                        const std::vector<double>& strikes) const {
  std::vector<double> out = implied_vols(expiries, strikes);
  for (std::size_t i = 0; i < out.size(); ++i) {
    const double root_time = std::sqrt(expiries[i]);
    const double price = std::exp(forward.log_gross(expiries[i])) * forward.net_share(expiries[i]);
    out[i] = std::exp(-forward.rate.at(expiries[i])) * price * root_time *
             time_value_slope(std::log(strikes[i] / price), out[i] * root_time);
  }
  return out;
}

}  // namespace coarea::detail
