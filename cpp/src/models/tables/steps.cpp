// Chooses the steps of a local-volatility simulation.
#include <algorithm>
#include <cmath>
#include <map>

#include "market/limits.hpp"
#include "models/tables/tables.hpp"

namespace coarea::detail {
namespace {

/// In implied volatility: steps are refined until their bias is under the first, and a bias over
/// the second is reported.
constexpr double aimed_bias = 4e-4;
constexpr double reported_bias = 1e-3;
/// Refining is cheap up to this many steps, or twice the contract's dates.
constexpr std::size_t cheap_steps = 1000;
/// At first, a step is no longer than this, nor than this share of the time to the next date.
constexpr double longest_step = 1.0 / 8;
constexpr double longest_share = 1.0 / 6;
/// Brownian bridges are of first order only.
constexpr double longest_watched_step = 1.0 / 50;
constexpr double longest_watched_share = 1.0 / 32;
/// The length of the step in which a watched price drops by a cash dividend: half a minute.
constexpr double drop_length = 1e-6;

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

Stops stops_of(const std::vector<LocalAsset>& assets, const Timeline& contract) {
  Stops stops;
  for (const double date : contract.dates) stops[date] = {false, date};
  const double horizon = contract.dates.back();
  for (const LocalAsset& asset : assets) {
    for (const CashDividend& drop : asset.surface->forward.drops()) {
      if (drop.time > horizon + same_date) break;
      const auto stop = add_stop(stops, drop.time, same_date);
      const double before = stop == stops.begin() ? 0 : std::prev(stop)->first;
      if (contract.watched && drop.time > before + 2 * drop_length)
        add_stop(stops, drop.time - drop_length, 0, stop->second.speed);
    }
  }
  // A step may mix pieces, at some cost in accuracy under a smile, a correlation or a bridge.
  for (const LocalAsset& asset : assets) {
    const auto& pieces = asset.surface->pieces;
    const bool smile = asset.surface->has_smile();
    if (!smile && assets.size() == 1 && !contract.watched) continue;
    for (std::size_t i = 0; i + 1 < pieces.size() && pieces[i].end < horizon; ++i) {
      const double length = pieces[i].end - (i == 0 ? 0 : pieces[i - 1].end);
      const double shortest = std::min(length, pieces[i + 1].end - pieces[i].end);
      add_stop(stops, pieces[i].end, std::max(smile ? shortest / 50 : 0, 2 * same_date));
    }
  }
  return stops;
}

/// `parts(start, end)` is the number of equal steps between two stops.
template <class Parts>
Timeline divide(const Stops& stops, const Timeline& contract, Parts parts) {
  Timeline timeline{{}, contract.maturity};
  timeline.watched = contract.watched;
  double start = 0;
  double start_speed = 0;
  for (const auto& [end, stop] : stops) {
    const double count = std::max(1.0, std::ceil(parts(start, end) - 1e-6));
    require_within("the number of steps", count + static_cast<double>(timeline.steps()), 1,
                   2 * max_dates);
    for (auto left = static_cast<int>(count); left-- > 0;) {
      timeline.dates.push_back(end - (end - start) * left / count);
      timeline.speeds.push_back(stop.speed - (stop.speed - start_speed) * left / count);
      timeline.added.push_back(stop.added || left > 0);
      timeline.anchored.push_back(timeline.speeds.back() == 0);
    }
    start = end;
    start_speed = stop.speed;
  }
  return timeline;
}

}  // namespace

Timeline choose_steps(const std::vector<LocalAsset>& assets, const Timeline& contract,
                      std::optional<int> steps_per_year) {
  if (steps_per_year) require_within("steps_per_year", *steps_per_year, 1, max_dates);
  const Stops stops = stops_of(assets, contract);
  std::vector<RepricingError> checks;
  for (const LocalAsset& asset : assets) {
    if (asset.surface->has_smile()) checks.emplace_back(asset.surface, contract.dates);
  }
  if (checks.empty()) return divide(stops, contract, [](double, double) { return 1.0; });

  const double horizon = contract.dates.back();
  const auto steps = [&](double fineness) {
    return divide(stops, contract, [&](double start, double end) {
      if (steps_per_year) return (end - start) * *steps_per_year;
      if (end - start < 2 * drop_length) return 1.0;
      const double next = *std::lower_bound(contract.dates.begin(), contract.dates.end() - 1, end);
      const double longest = std::min(longest_step, longest_share * next);
      // A short piece may hold fine detail, so it is refined like a long one.
      double count = fineness * (end - start) / longest;
      for (const LocalAsset& asset : assets) {
        const auto& pieces = asset.surface->pieces;
        const std::size_t i = asset.surface->piece_at(end);
        const double length = pieces[i].end - (i == 0 ? 0 : pieces[i - 1].end);
        if (length > next / 50) count = std::max(count, fineness * (end - start) / length);
      }
      if (!contract.watched) return count;
      const double bridged =
          std::min(std::max(longest_watched_step, horizon / 500), longest_watched_share * next);
      return std::max(count, (end - start) / bridged);
    });
  };
  const auto bias_of = [&](const Timeline& timeline) {
    double worst = 0;
    for (const RepricingError& check : checks) worst = std::max(worst, check.of(timeline));
    return worst;
  };

  double fineness = 1;
  Timeline timeline = steps(fineness);
  double bias = bias_of(timeline);
  const std::size_t most = std::min(std::max(cheap_steps, 2 * stops.size()), max_dates);
  for (int futile = 0; futile < 3 && bias > aimed_bias && !steps_per_year;) {
    // The bias falls as the square of the steps, once they are short.
    fineness *= std::clamp(1.15 * std::sqrt(bias / aimed_bias), 1.5, 4.0);
    if (fineness * horizon > longest_step * static_cast<double>(most)) break;
    Timeline finer = steps(fineness);
    if (finer.steps() > most) break;
    if (4 * finer.steps() < 5 * timeline.steps()) continue;
    const double found = bias_of(finer);
    if (found > 0.9 * bias) {
      ++futile;
      continue;
    }
    timeline = std::move(finer);
    bias = found;
  }
  if (bias > reported_bias) {
    const auto per_year = std::ceil(static_cast<double>(timeline.steps()) / horizon);
    timeline.warnings.push_back(
        "the time steps bias the implied volatility of options near the money by up to " +
        text(std::round(1e4 * bias)) + " basis points. Set the model's steps_per_year well above " +
        text(per_year));
  }
  return timeline;
}

}  // namespace coarea::detail
