// Chooses the steps. One asset's law is exact over any of them, so most are the contract's own.
#include <algorithm>
#include <cmath>
#include <map>

#include "market/limits.hpp"
#include "models/bridged_steps.hpp"
#include "models/steps/absorption.hpp"
#include "models/steps/dependence.hpp"
#include "models/steps/span.hpp"
#include "models/steps/steps.hpp"

namespace coarea::detail {
namespace {

// Errors in a correlation ρ, over 1 - ρ²: steps are added until it is under the first, and one over
// the second is reported. On few dates the error bars are small and steps are cheap, so up to so
// many are added until a correlation risk errs by under the third.
constexpr double aimed_dependence_error = 5e-4;
constexpr double reported_dependence_error = 1e-3;
constexpr double aimed_risk_error = 2e-4;
constexpr std::size_t few_dates = 4;
constexpr std::size_t cheap_steps = 28;
// The most steps that are added for that up to a date.
constexpr double most_graded_steps = 64;
// The length of the step in which a watched price drops by a cash dividend: half a minute.
constexpr double drop_length = 1e-6;
// A step's drift stays under so many deviations, if steps of the second length can see to that.
constexpr double most_drift = 1.5;
constexpr double shortest_drift_step = 1.0 / 16;
// Each barrier of a corridor has its own table, so a step must seldom touch both. So many steps
// leave no path inside a corridor that is too narrow for more.
constexpr double deviations_in_corridor = 4.5;
constexpr double most_corridor_steps = 300;
// The time of a hit within a step is that of a Brownian bridge.
constexpr double longest_paying_step = 0.25;
// A barrier's table resolves the smile of its own dates, not that of much earlier ones.
constexpr double most_watched_growth = 4;

/// A date at which a step must end.
struct Stop {
  bool added;
  double speed;
};
using Stops = std::map<double, Stop>;

/// Returns the stop within `tolerance` of the time, if there is one already.
Stops::iterator add_stop(Stops& stops, double time, double tolerance, double speed = 0) {
  const auto next = stops.lower_bound(time - tolerance);
  if (next != stops.end() && next->first <= time + tolerance) return next;
  return stops.emplace(time, Stop{true, speed}).first;
}

/// One that is free to move, and so keeps its place between its neighbours.
void add_between(Stops& stops, double time, double tolerance) {
  const auto next = stops.lower_bound(time);
  if (next == stops.end() || next->first - time < drop_length) return;
  const bool first = next == stops.begin();
  const double start = first ? 0 : std::prev(next)->first;
  const double speed = first ? 0 : std::prev(next)->second.speed;
  if (time - start < drop_length) return;
  add_stop(stops, time, tolerance,
           speed + (next->second.speed - speed) * (time - start) / (next->first - start));
}

bool is_lognormal(const LocalAsset& asset) {
  return !asset.surface->has_smile() && asset.surface->forward.decrement == 0;
}

Stops stops_of(const LocalMarket& market, const Timeline& contract) {
  Stops stops;
  for (const double date : contract.dates) stops[date] = {false, date};
  const double horizon = contract.dates.back();
  for (const LocalAsset& asset : market.assets) {
    for (const CashDividend& drop : asset.surface->forward.drops()) {
      if (drop.time > horizon + same_date) break;
      const auto stop = add_stop(stops, drop.time, same_date);
      const double before = stop == stops.begin() ? 0 : std::prev(stop)->first;
      if (contract.watched && drop.time > before + 2 * drop_length)
        add_stop(stops, drop.time - drop_length, 0, stop->second.speed);
    }
  }
  // Without a smile, bridges and correlations are exact between the curves' pillars.
  for (const LocalAsset& asset : market.assets) {
    const LocalSurface& surface = *asset.surface;
    if (surface.has_smile() || (market.assets.size() == 1 && !contract.watched)) continue;
    std::vector<double> pillars;
    for (std::size_t i = 0; i + 1 < surface.pieces.size(); ++i)
      pillars.push_back(surface.pieces[i].end);
    for (const Ramp* curve : {&surface.forward.rate, &surface.forward.dividend}) {
      if (contract.watched)
        pillars.insert(pillars.end(), curve->times.begin(), curve->times.end() - 1);
    }
    for (const double pillar : pillars) {
      if (pillar < horizon) add_stop(stops, pillar, 2 * drop_length);
    }
  }
  return stops;
}

/// The fewest steps a year that one asset's tables need around this time.
double least_rate(const LocalAsset& asset, double time) {
  if (is_lognormal(asset)) return 0;
  const LocalSurface& surface = *asset.surface;
  const Forward& forward = surface.forward;
  const double vol = surface.local_vol(time, asset.spot);
  double drift = forward.decrement / asset.spot;
  if (surface.reference == LocalSurface::Reference::spot)
    drift = forward.rate.slope(time) - forward.dividend.slope(time);
  return std::min(std::pow(drift / (most_drift * vol), 2), 1 / shortest_drift_step);
}

void cut_evenly(Stops& stops, double start, double end, double steps_per_year) {
  const double parts = std::ceil((end - start) * steps_per_year - 1e-6);
  require_within("the number of steps", parts + static_cast<double>(stops.size()), 0,
                 2 * max_dates);
  for (int i = 1; i < parts; ++i) add_between(stops, start + (end - start) * i / parts, same_date);
}

template <class Cut>
void for_each_gap(const Stops& stops, Cut cut) {
  std::vector<double> dates{0};
  for (const auto& stop : stops) dates.push_back(stop.first);
  for (std::size_t i = 1; i < dates.size(); ++i) cut(dates[i - 1], dates[i]);
}

// Roughly the same assets, for the rules by which correlated bridges choose their steps.
MultiAssetBlackScholes lognormal_like(const LocalMarket& market, double horizon) {
  MultiAssetBlackScholes like;
  const double* row = market.correlation.data();
  for (const LocalAsset& asset : market.assets) {
    like.vol.emplace_back(asset.surface->local_vol(horizon / 2, 0.9 * asset.spot));
    like.correlation.emplace_back(row, row + market.assets.size());
    row += market.assets.size();
  }
  return like;
}

// The fewest steps a year at which a step seldom crosses a corridor. Without a lower barrier the
// far side is a price near 0, where a bridge in the log-price would forget an upper one.
double corridor_rate(const LocalSurface& surface, const Timeline::Watch& watch) {
  constexpr int parts = 32;
  constexpr double near_zero = 0.02;
  const double width =
      std::log(watch.upper / std::max(watch.lower, near_zero * watch.upper)) / parts;
  double root_years = 0;
  for (int i = 0; i < parts; ++i)
    root_years += width / surface.local_vol((watch.start + watch.end) / 2,
                                            watch.upper * std::exp(-width * (i + 0.5)));
  return std::max(std::pow(deviations_in_corridor / root_years, 2),
                  deviations_in_corridor * surface.forward.decrement / watch.upper);
}

// For each of the contract's own steps, the fewest steps a year that its watches need.
std::vector<double> watched_rates(const LocalMarket& market, const Timeline& contract) {
  const auto& dates = contract.dates;
  std::vector<double> rates(dates.size(), contract.pays_at_hit ? 1 / longest_paying_step : 0);
  for (const Timeline::Watch& watch : contract.watches) {
    const LocalAsset& asset = market.assets.at(watch.asset);
    if (!std::isfinite(watch.upper) || (is_lognormal(asset) && watch.lower == 0)) continue;
    const double rate =
        std::min(corridor_rate(*asset.surface, watch), most_corridor_steps / dates.back());
    auto k = static_cast<std::size_t>(
        std::upper_bound(dates.begin(), dates.end(), watch.start + same_date) - dates.begin());
    for (; k < dates.size() && dates[k] <= watch.end + same_date; ++k)
      rates[k] = std::max(rates[k], rate);
  }
  return rates;
}

void add_for_bridges(Stops& stops, const LocalMarket& market, const Timeline& contract) {
  const auto like = lognormal_like(market, contract.dates.back());
  for (const double date : with_short_steps(like, contract).dates)
    add_between(stops, date, date / 2000);
  if (std::all_of(market.assets.begin(), market.assets.end(), is_lognormal)) return;
  for_each_gap(stops, [&](double start, double end) {
    if (start == 0) return;
    const double parts = std::ceil(std::log(end / start) / std::log(most_watched_growth) - 1e-6);
    for (int i = 1; i < parts; ++i)
      add_between(stops, start * std::pow(end / start, i / parts), same_date);
  });
}

std::size_t step_of(const Timeline& contract, double time) {
  const auto& dates = contract.dates;
  return static_cast<std::size_t>(std::lower_bound(dates.begin(), dates.end() - 1, time) -
                                  dates.begin());
}

// About `count` steps up to each of the contract's dates, even in the root of time, since a smile
// is sharpest at first. They do not depend on the market, so that nearby markets share their paths.
Stops graded(Stops stops, const Timeline& contract, double count) {
  for_each_gap(stops, [&](double start, double end) {
    const double span = std::sqrt(end) - std::sqrt(start);
    const double parts =
        std::round(count * span / std::sqrt(contract.dates[step_of(contract, end)]));
    for (int i = 1; i < parts; ++i) {
      // Equal steps share a table.
      add_between(stops,
                  end > 2.5 * start ? std::pow(std::sqrt(start) + span * i / parts, 2)
                                    : start + (end - start) * i / parts,
                  same_date);
    }
  });
  return stops;
}

std::vector<double> dates_in(const Stops& stops) {
  std::vector<double> dates;
  for (const auto& stop : stops) dates.push_back(stop.first);
  return dates;
}

void add_for_dependence(Stops& stops, const LocalMarket& market, const Timeline& contract,
                        Timeline& timeline) {
  if (market.assets.size() < 2 ||
      std::all_of(market.assets.begin(), market.assets.end(), is_lognormal))
    return;
  Stops cells = graded(stops, contract, most_graded_steps);
  for (const LocalAsset& asset : market.assets) {
    for (const Piece& piece : asset.surface->pieces) add_between(cells, piece.end, same_date);
  }
  auto times = dates_in(cells);
  times.insert(times.begin(), 0);
  const Dependence dependence(market, std::move(times));
  // A smile changes most at its expiries, so the finer schemes end steps there.
  constexpr double least_count_with_expiries = 8;
  const Stops plain = stops;
  Stops with_expiries = stops;
  for (const LocalAsset& asset : market.assets) {
    for (const Piece& piece : asset.surface->pieces) {
      if (with_expiries.size() < plain.size() + static_cast<std::size_t>(most_graded_steps))
        add_between(with_expiries, piece.expiry, piece.expiry / 200);
    }
  }
  auto error = dependence.error(dates_in(stops), contract.dates);
  for (const double count : {2.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, most_graded_steps}) {
    const bool cheap = contract.dates.size() <= few_dates && stops.size() < cheap_steps;
    // At a correlation of 0 the price has no error, but its derivative in the correlation has.
    if (error.relative <= aimed_dependence_error &&
        error.of_risk <= (cheap ? aimed_risk_error : 10 * aimed_dependence_error))
      break;
    stops = graded(count < least_count_with_expiries ? plain : with_expiries, contract, count);
    error = dependence.error(dates_in(stops), contract.dates);
  }
  timeline.dependence_error = std::sqrt(error.size * error.relative);
  timeline.correlation_risk_error = error.of_risk;
  if (error.relative <= reported_dependence_error) return;
  const double unit = std::pow(10, std::floor(std::log10(error.size)));
  timeline.warnings.push_back(
      "the time steps bias the assets' correlation by about " +
      text(unit * std::round(error.size / unit)) +
      ", which widens the error bars: a value is off by that times its "
      "correlation risk. Set the model's steps_per_year well above " +
      text(std::ceil(static_cast<double>(stops.size()) / contract.dates.back())));
}

}  // namespace

Timeline choose_steps(const LocalMarket& market, const Timeline& contract) {
  Timeline timeline = contract;
  Stops stops = stops_of(market, contract);
  if (contract.watched) {
    add_for_bridges(stops, market, contract);
    timeline.warnings = bridge_warnings(lognormal_like(market, contract.dates.back()), contract);
  }
  const auto rates = watched_rates(market, contract);
  for_each_gap(stops, [&](double start, double end) {
    double rate =
        std::max<double>(market.steps_per_year.value_or(0), rates[step_of(contract, end)]);
    for (const LocalAsset& asset : market.assets)
      rate = std::max(rate, least_rate(asset, (start + end) / 2));
    cut_evenly(stops, start, end, rate);
  });
  add_for_dependence(stops, market, contract, timeline);
  // Gamma needs a first step that cannot end near 0.
  if (const double safe = time_clear_of_zero(market.assets[0], stops.size());
      safe < stops.begin()->first)
    add_between(stops, std::min(safe, stops.begin()->first / 2), 0);

  timeline.dates.clear();
  for (const auto& [date, stop] : stops) {
    timeline.dates.push_back(date);
    timeline.speeds.push_back(stop.speed);
    timeline.added.push_back(stop.added);
    timeline.anchored.push_back(stop.speed == 0);
  }
  timeline.leaps.assign(stops.size(), false);
  for (const LocalAsset& asset : market.assets) {
    for (const CashDividend& drop : asset.surface->forward.drops()) {
      if (contract.watched && drop.time <= contract.dates.back() + same_date)
        timeline.leaps[step_of(timeline, drop.time - same_date)] = true;
    }
  }
  return timeline;
}

}  // namespace coarea::detail
