#include "pricing/whole/several/watching.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

// A wall errs by about a tenth of one gap's crossings. So at level 0 the time so far must hold so
// many gaps, and the contract's life so many. Each level triples both.
constexpr double gaps_before_wall = 6;
constexpr double gaps_in_life = 40;
constexpr std::size_t least_dates_in_wall = 4;
// In gaps, or in one gap's deviations: what a wall must keep clear of, as its error is larger
// there.
constexpr double longest_gap = 4;
constexpr double clearance = 4;
// -ζ(1/2) / √(2π), from Broadie, Glasserman and Kou (1997).
constexpr double shift_in_deviations = 0.5825971579390107;
// This mean of uneven gaps gives the shift to about 1% on trading days.
constexpr double power_of_gaps = -0.2;

bool same_watch(const Watch& a, const Watch& b) {
  return std::tie(a.start, a.end, a.lower, a.upper) == std::tie(b.start, b.end, b.lower, b.upper);
}

bool pays_dividend(const Reach& reach, const Step& step) {
  const auto& slots = reach.diffusion().slots();
  return std::any_of(slots.begin(), slots.end(), [&](const Diffusion::Slot& slot) {
    return slot.drop != nullptr && slot.end > step.start - same_date &&
           slot.end < step.end + same_date;
  });
}

std::optional<Watch> as_soft_wall(const std::vector<Watch>& dates, const Step& step,
                                  const Reach& reach, double level) {
  const double length = step.end - step.start;
  const double usual = length / static_cast<double>(dates.size());
  const double gaps = std::pow(3, level) * usual;
  const double life = reach.diffusion().slots().back().end;
  if (dates.size() < least_dates_in_wall || life < gaps_in_life * gaps ||
      step.end < gaps_before_wall * gaps || step.end - dates.back().end > usual ||
      pays_dividend(reach, step))
    return {};
  Watch wall{step.start, step.end, dates[0].lower, dates[0].upper};
  double before = step.start;
  double mean = 0;
  for (const Watch& date : dates) {
    const double gap = date.end - std::exchange(before, date.end);
    if (date.start != date.end || date.lower != wall.lower || date.upper != wall.upper ||
        gap > longest_gap * usual)
      return {};
    mean += std::pow(gap, 1 + power_of_gaps) / (dates.back().end - step.start);
  }
  const double spot = reach.spot();
  const double room = step.start == 0 ? std::min(spot / wall.lower, wall.upper / spot)
                                      : std::sqrt(wall.upper / wall.lower);
  if (!(std::log(room) > clearance * reach.deviation(spot, step.start, step.start + usual)))
    return {};
  wall.softness = shift_in_deviations * std::pow(mean, 0.5 / power_of_gaps);
  return wall;
}

}  // namespace

Watching::Watching(const Step& step, const Factors& factors, std::size_t asset, const Reach& reach,
                   double level) {
  for (const Term& term : step.terms) {
    const Id id = factors[term.factor].watches;
    if (places.count(id) != 0) continue;
    std::vector<Watch> own;
    for (const Watch& watch : factors.watches(id)[asset]) {
      if (watch.end > step.start + same_date && watch.start < step.end + same_date)
        own.push_back(watch);
    }
    // The last date is left to the bases, whose break at a barrier makes it exact.
    Interval at_end;
    if (const auto wall = as_soft_wall(own, step, reach, level)) {
      own = {*wall};
      softness = std::max(softness, wall->softness);
      at_end = {wall->lower, wall->upper};
    }
    for (; !own.empty() && own.back().start > step.end - same_date; own.pop_back())
      at_end = {std::max(at_end.lower, own.back().lower), std::min(at_end.upper, own.back().upper)};
    const auto is_date = [](const Watch& watch) { return watch.start == watch.end; };
    dates =
        std::max(dates, static_cast<std::size_t>(std::count_if(own.begin(), own.end(), is_date)));
    const auto same = std::find_if(tables.begin(), tables.end(), [&](const auto& known) {
      return std::equal(own.begin(), own.end(), known.begin(), known.end(), same_watch);
    });
    places[id] = {static_cast<std::size_t>(same - tables.begin()), at_end};
    if (same == tables.end()) tables.push_back(std::move(own));
  }
}

}  // namespace coarea::detail::whole
