#include "models/steps/layout.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "market/limits.hpp"
#include "models/steps/price_map.hpp"

namespace coarea::detail {
namespace {

// The first step has one start and makes gamma, so it can and must be the finest. If it is the only
// one, no later step averages its errors. A short step's law is nearly normal.
constexpr Effort only_effort{60, 24, 20};
constexpr Effort first_rough_effort{30, 12, 10};
constexpr Effort first_effort{15, 6, 10};
constexpr Effort usual_effort{5, 2, 5};
constexpr Effort steep_effort{10, 5, 10};
constexpr Effort short_effort{4, 2, 3};
// A volatility whose `roughness` is over this needs tables up to twice as fine.
constexpr double rough = 0.1;
// Starts are at first this share of the volatility's detail apart, and columns all of it.
constexpr double starts_share = 0.8;
// A step is short if its deviation is under this share of the volatility's detail.
constexpr double short_share = 0.25;
// Later steps' paths start all over, which averages away detail under this share of their spread.
constexpr double least_detail_share = 0.2;

// A strip serves steps whose deviation, and whose closest starts, are under this share of the
// paths' spread. So its misses average out, and its adjoint sees paths in many cells.
constexpr double strip_share = 0.25;

// A law is solved again on twice as many rows or columns while its wiggles are above the first, it
// has fewer rows than the second, and its columns are further apart than the third.
constexpr double most_wiggle = 0.03;
constexpr std::size_t most_refined_starts = 120;
constexpr double finest_normals = 0.06;
constexpr double least_spread = 1e-9;

constexpr double range_deviations = 5.3;
constexpr double last_normal = 5;
constexpr double steep_normals = 0.12;
// Paths that have spread by under this share of a step's deviation do not average its errors.
constexpr double narrow_share = 0.3;
constexpr double narrow_normals = 0.05;
constexpr double last_bridge_deviation = 4.5;
constexpr double most_bridge_starts = 16;
// Beyond this many tables of one asset, steps of nearly equal lengths share theirs.
constexpr std::size_t most_laws = 300;
constexpr double no_floor = -60;

// How far the spot's neighbours are. Nearer ones would magnify the solutions' errors in gamma.
double spot_shift(double deviation, double detail) {
  return std::min({0.03 * deviation, 0.1 * detail, 0.005});
}

EvenAxis normals_every(double spacing, double last) {
  const double half = std::min(std::ceil(last / spacing - 1e-9), 700.0);
  return {-last, last / half, 2 * static_cast<std::size_t>(half) + 1};
}

}  // namespace

Span span_of(const StepTable& table, const Spans& spans, const Timeline& timeline) {
  const auto of_step = [&](std::size_t step) {
    const Moment start = moment_after(timeline, step);
    const Moment end = moment_after(timeline, step + 1);
    return table.log_level ? spans.in_units_of(*table.log_level, start, end)
                           : spans.in_own_frame(start, end);
  };
  Span mean = of_step(table.steps[0]);
  for (std::size_t i = 1; i < table.steps.size(); ++i) {
    const Span next = of_step(table.steps[i]);
    const double share = 1 / static_cast<double>(i + 1);
    for (std::size_t p = 0; p < mean.parts.size(); ++p) {
      for (const auto field : {&Span::Part::length, &Span::Part::growth, &Span::Part::loss})
        mean.parts[p].*field =
            weighted_sum({1 - share, share}, {mean.parts[p].*field, next.parts[p].*field});
    }
  }
  return mean;
}

StepLayout::StepLayout(const LocalAsset& asset, const Spans& spans, const Timeline& timeline)
    : surface_(*asset.surface),
      spans_(spans),
      timeline_(timeline),
      log_spot_(std::log(asset.spot)),
      start_(log_spot_ - spans.level({0, 0}).value),
      floor_(no_floor) {
  choose_map();
}

void StepLayout::choose_map() {
  const Span whole = spans_.in_own_frame({0, 0}, {timeline_.dates.back(), 0});
  if (surface_.reference == LocalSurface::Reference::spot) {
    // Near 0, the chance of ending below a price grows as this power of it.
    const double power = -2 * power_of(surface_);
    if (power < 0.05) return;
    const double floor = std::min(start_, 0.0) - std::clamp(5.8 / power, 4.6, 11.0);
    // Even the lowest start's lowest quantile must stay clear of 0, or its log would be wild.
    if (whole.reach(start_, -2 * range_deviations, floor) > floor) return;
    map_ = {power, 0};
    floor_ = floor;
  } else if (whole.drops || surface_.forward.decrement > 0) {
    // The state is smooth in the price if its scale is above what any one step takes.
    double taken = surface_.forward.decrement * std::exp(-log_spot_);
    for (const CashDividend& drop : surface_.forward.drops()) {
      if (drop.time <= timeline_.dates.back() + 2 * same_date)
        taken = std::max(taken, drop.amount * std::exp(-log_spot_));
    }
    const double scale = std::exp(start_) * std::clamp(2 * taken, 1e-3, 1.0);
    map_ = {1, std::log(scale)};
    floor_ = std::log(scale / 200);
  }
}

// Times are rounded up, so that many tables and trades share a range.
const StepLayout::Range& StepLayout::range_until(double time) {
  const auto rung = static_cast<int>(std::ceil(4 * std::log2(time) - 1e-9));
  const auto [entry, is_new] = ranges_.try_emplace(rung);
  Range& range = entry->second;
  if (!is_new) return range;
  const double until = std::min(std::exp2(rung / 4.0), timeline_.dates.back());
  const Span span = spans_.in_own_frame({0, 0}, {until, 0});
  const double least =
      (std::exp(span.reach(start_, -range_deviations, floor_)) - span.drop.value) * span.gain.value;
  const double low = std::min(least > 0 ? std::log(least) : floor_, start_);
  const double high = span.reach(start_, range_deviations, floor_) + std::log(span.gain.value);
  // A place levels off at its ends, which a path with no variance must not meet.
  const double margin = 1e-3 + (high - low) / 24;
  range.low = std::max(low - margin, floor_);
  range.high = high + margin;
  range.deviation = span.deviation(start_);
  return range;
}

// What differs between the steps of a group is averaged, so its first order cancels.
std::vector<std::vector<std::size_t>> StepLayout::alike_steps() const {
  constexpr double rate_tolerance = 2e-4;
  std::vector<Span> spans;
  for (std::size_t k = 1; k < timeline_.steps(); ++k)
    spans.push_back(
        spans_.in_own_frame(moment_after(timeline_, k), moment_after(timeline_, k + 1)));
  std::vector<std::vector<std::size_t>> groups;
  for (const double tolerance : {1e-6, 0.003, 0.03, 0.3}) {
    groups.clear();
    std::map<std::vector<double>, std::size_t> known;
    for (std::size_t k = 1; k < timeline_.steps(); ++k) {
      const Span& span = spans[k - 1];
      const double length = timeline_.length(k);
      const double rate_unit = length * std::max(rate_tolerance, tolerance / 30);
      const double stretch = (timeline_.speeds[k] - timeline_.speeds[k - 1]) / length;
      std::vector<double> key{span.drops ? static_cast<double>(k) : 0,
                              std::round(stretch / tolerance)};
      for (const Span::Part& part : span.parts) {
        key.insert(key.end(), {static_cast<double>(part.piece),
                               std::round(std::log(part.length.value + 1e-300) / tolerance),
                               std::round(part.growth.value / rate_unit),
                               std::round(part.loss.value / rate_unit)});
      }
      const auto [entry, is_new] = known.try_emplace(std::move(key), groups.size());
      if (is_new) groups.emplace_back();
      groups[entry->second].push_back(k);
    }
    if (groups.size() <= most_laws) break;
  }
  return groups;
}

std::vector<StepTable> StepLayout::laws() {
  std::vector<StepTable> laws{first_law()};
  for (auto& steps : alike_steps()) laws.push_back(later_law(std::move(steps)));
  for (StepTable& law : laws) {
    law.map = map_;
    law.floor = floor_;
  }
  return laws;
}

StepTable StepLayout::first_law() {
  StepTable table{{0}};
  const Span span = span_of(table, spans_, timeline_);
  const double deviation = span.deviation(start_);
  const double shift = spot_shift(std::max(deviation, 1e-4), span.detail(start_));
  const bool alone = timeline_.steps() == 1;
  const bool is_rough = span.roughness() > rough;
  table.from_spot = true;
  table.starts = {start_ - shift, start_, start_ + shift};
  // Gamma is a second difference, which magnifies any detail that falls between the columns.
  constexpr double long_deviation = 0.15;
  const double by_volatility = is_rough && deviation > long_deviation ? 0.008
                               : is_rough || alone                    ? 0.02
                                                                      : 0.05;
  table.arguments = normals_every(
      std::min(span.lognormal() ? 0.125 : by_volatility, 0.15 / deviation), last_normal + 0.25);
  if (!span.lognormal())
    table.effort = alone ? &only_effort : is_rough ? &first_rough_effort : &first_effort;
  return table;
}

StepTable StepLayout::later_law(std::vector<std::size_t> steps) {
  const std::size_t last = steps.back();
  StepTable table{std::move(steps)};
  const Span span =
      spans_.in_own_frame(moment_after(timeline_, last), moment_after(timeline_, last + 1));
  const Range range = range_until(timeline_.start(last));
  const double spread = range_until(timeline_.dates[last]).deviation;
  const double deviation = span.deviation(start_);
  const double detail = std::max(span.detail(start_), std::min(least_detail_share * spread, 0.4));
  const bool absorbs = map_.power > 0;
  const bool is_short = !absorbs && deviation < short_share * detail;
  const bool at_floor = absorbs && range.low <= floor_;
  const bool is_power = surface_.reference == LocalSurface::Reference::spot;
  // A steep power's price leaps from 0, so the place of that leap must be right.
  const double steepness = absorbs && is_power && range_until(timeline_.dates[last]).low <= floor_
                               ? std::clamp(map_.power / 2, 1.0, 3.0)
                               : 1;
  if (!span.lognormal())
    table.effort = steepness > 1 ? &steep_effort : is_short ? &short_effort : &usual_effort;

  // As on the eve of a fixing. Gamma then needs this law's own second derivative in its start.
  const bool is_narrow = !span.lognormal() && range.deviation < narrow_share * deviation;
  if (is_narrow)
    table.effort = range.deviation < span.detail(start_) ? &only_effort : &first_effort;

  const bool straight = span.lognormal() && !absorbs;
  const double width = std::max(1.5 * spread, (range.high - range.low) / 12);
  const double fineness = std::clamp(span.roughness() / rough, steepness, std::max(steepness, 2.0));
  // Rows must resolve either the paths' spread or the volatility's own detail.
  const double resolved = std::max(0.7 * range.deviation, 0.25 * span.detail(start_));
  const double closest = straight ? 1e3
                                  : std::min({starts_share * detail / fineness, 0.4 * width,
                                              span.lognormal() ? 1e3 : resolved});
  const Starts starts(range.low, range.high, start_, width, closest,
                      absorbs ? 0.6 / std::max(map_.power, 1.0) : 1e3);
  set_starts(table, starts);
  table.starts_at_floor = at_floor;
  // A power's steps near 0 are scored, which a strip cannot be.
  table.may_be_strip =
      !straight && !span.drops && !at_floor && !(absorbs && is_power) &&
      deviation < strip_share * range.deviation &&
      starts.closest() < 2 * strip_share * range_until(timeline_.start(table.steps[0])).deviation;
  const double spacing = steepness > 1
                             ? steep_normals / steepness
                             : std::clamp(detail / (fineness * deviation), 0.1, is_short ? 1 : 0.5);
  table.arguments = normals_every(straight    ? last_normal
                                  : is_narrow ? std::min(spacing, narrow_normals)
                                              : spacing,
                                  last_normal);
  return table;
}

// The chances are those of a law whose tails are fatter than the paths'.
void StepLayout::set_starts(StepTable& table, const Starts& starts) {
  table.spacing = starts;
  table.starts = starts.log_prices();
  const double spread = range_until(timeline_.start(table.steps.back())).deviation + least_spread;
  table.chances.clear();
  for (const double x : table.starts)
    table.chances.push_back(std::pow(1 + std::pow((x - start_) / spread, 2) / 4, -2.5) /
                            starts.slope(x));
}

bool StepLayout::refine(StepTable& law, const std::vector<double>& sheet) {
  if (!law.spacing || law.effort == nullptr) return false;
  const auto [across_rows, across_columns] = law.wiggles(sheet);
  const bool rows = across_rows > most_wiggle && law.starts.size() < most_refined_starts;
  const bool columns = across_columns > most_wiggle && law.arguments.spacing > finest_normals;
  if (rows) set_starts(law, law.spacing->halved());
  if (columns) law.arguments = normals_every(law.arguments.spacing / 2, last_normal);
  return rows || columns;
}

std::vector<StepTable> StepLayout::barriers(std::size_t asset) {
  const auto& dates = timeline_.dates;
  const auto steps_until = [&](double time) {
    return static_cast<std::size_t>(std::upper_bound(dates.begin(), dates.end(), time + same_date) -
                                    dates.begin());
  };
  std::vector<std::set<std::pair<double, double>>> levels(timeline_.steps());
  for (const Timeline::Watch& watch : timeline_.watches) {
    if (watch.asset != asset) continue;
    for (auto step = steps_until(watch.start), end = steps_until(watch.end); step < end; ++step) {
      if (timeline_.leaps[step]) continue;
      if (watch.lower > 0) levels[step].emplace(std::log(watch.lower), 1);
      if (std::isfinite(watch.upper)) levels[step].emplace(std::log(watch.upper), -1);
    }
  }
  std::vector<StepTable> tables;
  for (std::size_t step = 0; step < levels.size(); ++step) {
    for (const auto& [log_level, inwards] : levels[step])
      tables.push_back(barrier(step, log_level, inwards));
  }
  return tables;
}

StepTable StepLayout::barrier(std::size_t step, double log_level, double inwards) {
  constexpr double lowest = -8;
  StepTable table{{step}, log_level};
  table.floor = lowest;
  const Span span = span_of(table, spans_, timeline_);
  const double deviation = span.deviation(0);
  const double reach =
      std::min(std::abs(span.reach(0, inwards * last_bridge_deviation, lowest / 2)),
               (step == 0 ? 8 : 3) * last_bridge_deviation * deviation);
  const Range& range = range_until(timeline_.dates[step]);
  const double x = log_level - spans_.level(moment_after(timeline_, step)).value;
  const double detail =
      std::max(span.detail(0), least_detail_share * std::min(range.deviation, deviation));
  const bool reached = x > range.low && x < range.high;
  const bool solved = reached && !span.lognormal() && deviation > short_share * detail / 2;
  const Effort& first = span.roughness() > rough ? first_rough_effort : first_effort;
  if (solved) table.effort = step == 0 ? &first : &usual_effort;

  const auto axis = [&](double spacing, double most) {
    const double cells = solved ? std::clamp(std::ceil(reach / spacing), 3.0, most) : 2;
    return EvenAxis{0, reach / cells, static_cast<std::size_t>(cells) + 1};
  };
  const double spacing = 0.6 * std::min(deviation, std::max(detail, deviation / 2));
  table.arguments =
      step == 0 ? axis(spacing / 4, 6 * most_bridge_starts) : axis(spacing, most_bridge_starts);
  // A start on the barrier itself has no survivors to measure.
  EvenAxis starts{0.1 * table.arguments.spacing, table.arguments.spacing, table.arguments.count};
  if (step == 0) {
    const double inside = std::max(inwards * (log_spot_ - log_level), 1e-8 * deviation);
    const double shift =
        std::min(spot_shift(deviation, span.detail(inwards * inside)), inside / 16);
    starts = {inside - shift, shift, 3};
    table.from_spot = true;
  }
  for (std::size_t i = 0; i < starts.count; ++i) table.starts.push_back(inwards * starts.at(i));
  return table;
}

}  // namespace coarea::detail
