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
/// Nor is its deviation more than this share of the knots' spacing, if so many steps can see to
/// that.
constexpr double knots_in_a_step = 0.25;
constexpr double most_bucket_steps = 56;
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
      // Between expiries a smile only flattens a little, which needs no stop.
      if (pieces[i].expiry == pieces[i + 1].expiry && !pieces[i].rough && !pieces[i + 1].rough)
        continue;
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

/// How many steps lie between two stops, before any refinement.
class FirstSteps {
 public:
  FirstSteps(const std::vector<LocalAsset>& assets, const Timeline& contract)
      : assets_(assets), contract_(contract), horizon_(contract.dates.back()) {}

  [[nodiscard]] double count(double start, double end, double fineness) const {
    if (end - start < 2 * drop_length) return 1;
    const auto& dates = contract_.dates;
    const double next = *std::lower_bound(dates.begin(), dates.end() - 1, end);
    double longest = std::min(longest_step, longest_share * next);
    double for_buckets = longest;
    for (const LocalAsset& asset : assets_) {
      const auto& pieces = asset.surface->pieces;
      const std::size_t i = asset.surface->piece_at(end);
      // A short piece may hold fine detail, so it is refined like a long one.
      const double length = pieces[i].end - (i == 0 ? 0 : pieces[i - 1].end);
      if (length > next / 50) longest = std::min(longest, length);
      for_buckets = std::min(for_buckets, step_for_buckets(*asset.surface, pieces[i]));
    }
    longest = std::min(longest / fineness, std::max(for_buckets, horizon_ / most_bucket_steps));
    return (end - start) / (contract_.watched ? std::min(longest, bridged_step(next)) : longest);
  }

  [[nodiscard]] double bridged_step(double next) const {
    return std::min(std::max(longest_watched_step, horizon_ / 500), longest_watched_share * next);
  }

 private:
  /// A quote's vega is the response to a change as narrow as the knots, however smooth the fit is.
  static double step_for_buckets(const LocalSurface& surface, const Piece& piece) {
    if (surface.reference != LocalSurface::Reference::net_forward) return HUGE_VAL;
    const auto& knots = piece.basis.knots();
    const double centre = surface.log_reference(piece.expiry);
    const auto above = std::upper_bound(knots.begin() + 1, knots.end() - 1, centre);
    const double vol = std::exp(piece.basis.value(piece.log_vol, centre));
    return std::pow(knots_in_a_step * (*above - *(above - 1)) / vol, 2);
  }

  const std::vector<LocalAsset>& assets_;
  const Timeline& contract_;
  double horizon_;
};

std::string warning_of(const Miss& miss, const Timeline& timeline, const LocalSurface& surface) {
  const double horizon = timeline.dates.back();
  const double unit = std::pow(10, std::floor(std::log10(miss.strike)) - 2);
  const std::string size = " by up to " + text(std::round(1e4 * miss.size)) +
                           " basis points, at a strike of " +
                           text(unit * std::round(miss.strike / unit));
  if (surface.reference == LocalSurface::Reference::spot) {
    const double highest = highest_vol(surface, horizon);
    if (surface.local_vol(0, miss.strike) > highest / 3) {
      return "the local volatility is held under " + text(std::round(100 * highest)) +
             "%, or the Greeks would have no usable variance. That biases implied volatility" +
             size + ", and more beyond it. Strikes and barriers near the spot are little affected";
    }
  }
  return "the time steps bias implied volatility" + size +
         ". Set the model's steps_per_year well above " +
         text(std::ceil(static_cast<double>(timeline.steps()) / horizon));
}

}  // namespace

Timeline choose_steps(const std::vector<LocalAsset>& assets, const Timeline& contract,
                      std::optional<int> steps_per_year, const std::vector<double>& further) {
  if (steps_per_year) require_within("steps_per_year", *steps_per_year, 1, max_dates);
  Stops stops = stops_of(assets, contract);
  for (const double date : further) add_stop(stops, date, date / 200, date);
  std::vector<RepricingError> checks;
  for (const LocalAsset& asset : assets) {
    if (asset.surface->has_smile()) checks.emplace_back(asset.surface, contract.dates);
  }
  if (checks.empty()) return divide(stops, contract, [](double, double) { return 1.0; });

  const FirstSteps first(assets, contract);
  if (contract.watched && !steps_per_year) {
    // A barrier may be much nearer to the spot than a step is wide.
    for (const double share : {1.0 / 64, 1.0 / 24, 0.1, 0.2, 0.4, 0.7, 1.1, 1.6, 2.2}) {
      const double date = share * first.bridged_step(contract.dates[0]);
      if (date > drop_length) add_stop(stops, date, date / 8, date);
    }
  }
  const auto steps = [&](double fineness) {
    return divide(stops, contract, [&](double start, double end) {
      return steps_per_year ? (end - start) * *steps_per_year : first.count(start, end, fineness);
    });
  };
  const auto miss_of = [&](const Timeline& timeline) {
    Miss worst;
    for (const RepricingError& check : checks) worst = std::max(worst, check.of(timeline));
    return worst;
  };

  double fineness = 1;
  Timeline timeline = steps(fineness);
  Miss miss = miss_of(timeline);
  const std::size_t most = std::min(std::max(cheap_steps, 2 * stops.size()), max_dates);
  for (int futile = 0; futile < 2 && miss.size > aimed_bias && !steps_per_year;) {
    // The bias falls as the square of the steps, once they are short.
    fineness *= std::clamp(1.15 * std::sqrt(miss.size / aimed_bias), 1.5, 3.0);
    if (fineness * contract.dates.back() > longest_step * static_cast<double>(most)) break;
    Timeline finer = steps(fineness);
    if (finer.steps() > most) break;
    if (4 * finer.steps() < 5 * timeline.steps()) continue;
    const Miss found = miss_of(finer);
    if (found.size > 0.9 * miss.size) {
      ++futile;
      continue;
    }
    timeline = std::move(finer);
    miss = found;
  }
  if (miss.size > reported_bias)
    timeline.warnings.push_back(warning_of(miss, timeline, *assets[0].surface));
  return timeline;
}

}  // namespace coarea::detail
