#include "pricing/whole/several/densities.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace coarea::detail::whole {
namespace {

// These were tuned together on random notes, for the least error at a given cost. Each level has
// about a third of the last one's error.
constexpr double function_growth = 1.28;
constexpr double cell_growth = 1.35;

// An element's functions at level 0: for each bend that a unit of angle holds, for its two ends if
// it holds half a bend or more, and at any level.
constexpr double functions_for_bend = 2.55;
constexpr double functions_for_ends = 0.9;
constexpr double spare_functions = 1.2;
// The last date's values are not smoothed at all.
constexpr double more_on_last_date = 1.4;
// Gamma weighs a date's errors by the inverse of the variance so far, so early dates take more
// functions and reach further, for each e-fold by which their deviation is less than the last's.
constexpr double more_by_earliness = 0.17;
constexpr double reach_by_earliness = 0.5;
// Below this own noise, a worst performance's kinks are smoothed less and need more functions.
constexpr double usual_own_noise = 0.52;
// Nodes for each function. They are the next step's starts, whose paths must cover a smile evenly.
constexpr double nodes_under_smile = 1.55;
constexpr double nodes_without_smile = 1.3;
// A barrier's vega gathers beside it.
constexpr double nodes_at_barrier = 2;
// Steps under this share of the time so far smooth so little that they need as many as a smile
// does.
constexpr double short_step = 0.04;
// An exercise's kink falls between them. By the number of assets from two up, as many as is cheap.
constexpr std::array nodes_for_exercise{2.4, 2.4, 1.8, 1.4};

// Lattice cells at level 0, to a step's deviation and to a bend. The first step makes gamma, and
// a barrier on dates needs several cells to the deviation between two.
constexpr double cells_in_step = 0.6;
constexpr double more_in_first_step = 2.7;
constexpr double more_at_barriers = 2.3;
constexpr double cells_in_bend = 3.1;
// How many deviations the bases reach at level 0, and how many more with each level. A lattice goes
// on for so many of its own step's.
constexpr double reach_in_deviations = 3.9;
constexpr double reach_by_level = 0.375;
constexpr double lattice_margin = 0.7;

// The widths of bends, in deviations of the time over which they are smoothed.
constexpr double cut_width = 1.2;
constexpr double past_cut_width = 2.2;
constexpr double ramp_width = 2.7;
constexpr double exercise_width = 2;
constexpr double spread_width = 1.1;
constexpr double daily_barrier_width = 1.5;
constexpr double least_barrier_width = 0.65;
// Many dates' errors are small and partly cancel. So a bend counts as smoothed by at least this
// share of the law's deviation, which keeps a step's cost level.
constexpr double least_smoothing = 0.4;
constexpr double many_dates = 30;
// Later steps than these add their own bends only now and then, and earlier ones never.
constexpr std::size_t near_steps = 8;

// Another date's cut is a break if it is smoothed by less than this share of the law's deviation,
// or if that leaves only this share of the functions.
constexpr double sharp_share = 0.27;
constexpr double worthwhile_share = 0.75;
constexpr std::size_t most_breaks = 8;

}  // namespace

Densities::Densities(const Problem& problem, std::size_t asset, const std::vector<Step>& steps,
                     const std::vector<Levels>& levels, std::size_t step, double level,
                     double share)
    : reach_(&problem.reaches[asset]),
      levels_(&levels[step]),
      start_(steps[step].start),
      end_(steps[step].end),
      functions_(share * std::pow(function_growth, level)),
      nodes_(reach_->diffusion().surface().has_smile() ? nodes_under_smile : nodes_without_smile),
      cells_((step == 0 ? more_in_first_step : 1) * cells_in_step * std::pow(cell_growth, level)),
      deviations_(reach_in_deviations + reach_by_level * level),
      spread_(reach_->spread(end_)),
      coordinate_(*reach_, spread_),
      value_(*reach_) {
  const double middle = spread_.price(0);
  const double earliness =
      std::log(reach_->deviation(middle, 0, steps.back().end) / reach_->deviation(middle, 0, end_));
  functions_ *= 1 + more_by_earliness * std::min(earliness, 1.5);
  deviations_ = std::min(deviations_ + reach_by_earliness * earliness, Spread::furthest - 1.5);
  functions_ *= std::max(std::pow(usual_own_noise / problem.dependence.spread(asset), 0.4), 1.0);
  if (end_ - start_ < short_step * end_) nodes_ = nodes_under_smile;
  if (reach_->diffusion().surface().has_smile() &&
      !(levels_->watched.empty() && levels_->walls.empty()))
    nodes_ = nodes_at_barrier;
  if (steps[step].exercise)
    nodes_ = std::max(nodes_, nodes_for_exercise.at(problem.reaches.size() - 2));
  if (step + 1 == steps.size()) functions_ *= more_on_last_date;
  const auto dates = static_cast<double>(problem.automaton.steps.size());
  add_bends(steps, levels, step, least_smoothing * std::min(dates / many_dates, 1.0));
}

void Densities::add_bends(const std::vector<Step>& steps, const std::vector<Levels>& levels,
                          std::size_t step, double smoothing) {
  const double middle = spread_.price(0);
  const double so_far = reach_->deviation(middle, 0, end_);
  const double least = smoothing * so_far;
  const auto until = [&](double price, double end) { return reach_->deviation(price, end_, end); };
  value_.add({spread_.price(-1), spread_.price(1)}, spread_width * so_far);
  for (std::size_t k = step; k < steps.size(); ++k) {
    if (k > step + near_steps && k % near_steps != 0 && k + 1 < steps.size()) continue;
    // Nothing says where an exercise's kink will be.
    if (steps[k].exercise && k + 1 < steps.size()) {
      value_.add({spread_.price(-2), spread_.price(2)},
                 exercise_width * until(middle, steps[std::max(k, step + 1)].end));
    }
    if (k == step) continue;
    for (const double cut : levels[k].cuts) {
      const double width = until(cut, steps[k].end);
      value_.add(cut, cut_width * std::max(width, least));
      near_cuts_.emplace_back(width, cut);
    }
    for (const Interval& ramp : levels[k].ramps)
      value_.add(ramp,
                 ramp_width * std::max(least, until(std::clamp(middle, ramp.lower, ramp.upper),
                                                    steps[k].end)));
  }
  for (std::size_t back = 1; back <= std::min(step, near_steps - 1); ++back) {
    const std::size_t k = step - back;
    for (const double cut : levels[k].cuts) {
      const double width = reach_->deviation(cut, steps[k].end, end_);
      value_.add(cut, past_cut_width * std::max(width, least));
      near_cuts_.emplace_back(width, cut);
    }
  }
  if (step + 1 == steps.size()) return;
  // A barrier that is watched from now on has a kink already.
  const Levels& next = levels[step + 1];
  const auto add_kink = [&](double cut, double move) {
    value_.add(cut, std::max(daily_barrier_width * move, least_barrier_width * so_far));
    near_cuts_.emplace_back(move, cut);
  };
  for (const double wall : next.walls) add_kink(wall, 0);
  // The bend within a day's move of a daily barrier matters only while few paths have spread.
  for (const double cut : next.watched) add_kink(cut, until(cut, end_ + next.watch_gap));
}

// A lattice's spacing grows more slowly in the tails than the price alone would ask, since gamma
// weighs them more. The floor keeps neighbouring cells alike.
double Densities::importance(double price) const {
  constexpr double floor = 0.35;
  const double deviations = spread_.deviations(price);
  return std::max(1 / (1 + deviations * deviations / 22), floor);
}

std::vector<double> Densities::breaks() const {
  const double offset = reach_->offset();
  const double so_far = reach_->deviation(spread_.price(0), 0, end_);
  const double lowest = spread_.price(-deviations_);
  // A price that is almost surely absorbed still needs a range.
  const double highest =
      std::max(spread_.price(deviations_), (lowest + offset) * std::exp(so_far) - offset);
  std::vector<double> breaks{lowest, highest};
  const auto add = [&](double cut, double clearance, bool must_save) {
    const auto above = std::upper_bound(breaks.begin(), breaks.end(), cut);
    if (above == breaks.begin() || above == breaks.end()) return;
    const Interval around{above[-1], *above};
    if (std::min(cut - around.lower, around.upper - cut) <= clearance * (cut + offset)) return;
    if (!must_save || functions_in({around.lower, cut}) + functions_in({cut, around.upper}) <
                          worthwhile_share * functions_in(around))
      breaks.insert(above, cut);
  };
  // Levels that are too many, or too close, are left to the fit.
  const double crowded = levels_->cuts.size() > most_breaks ? 0.5 : 1e-4;
  for (const double cut : levels_->cuts) add(cut, crowded * so_far, false);
  auto near = near_cuts_;
  std::sort(near.begin(), near.end());
  for (std::size_t k = 0; k < std::min(near.size(), most_breaks); ++k) {
    const auto [width, cut] = near[k];
    add(cut, std::max(width, 0.02 * so_far), width > sharp_share * so_far);
  }
  return breaks;
}

// Polynomials resolve alike at each angle θ, where the place in their element is cos θ. So their
// degree is set by about the most bends that a unit of it holds, counting less in the tails.
double Densities::functions_in(const Interval& prices) const {
  constexpr int samples = 12;
  static const auto angles = [] {
    std::array<std::pair<double, double>, samples> all;
    for (int k = 0; k < samples; ++k) {
      const double angle = std::acos(-1.0) * (k + 0.5) / samples;
      all[k] = {(1 - std::cos(angle)) / 2, std::sin(angle) / 2};
    }
    return all;
  }();
  const double from = coordinate_.at(prices.lower);
  const double length = coordinate_.at(prices.upper) - from;
  double powers = 0;
  double weightiest = 0;
  for (const auto& [t, by_angle] : angles) {
    const double place = from + length * t;
    const double root = std::sqrt(1 - place * place);
    const double weight = std::sqrt(root * root * root);
    const double bends = weight * length * by_angle * coordinate_.z_slope(place) /
                         std::min(value_.scale(coordinate_.z(place)), 1.5);
    powers += (bends * bends * bends) * (bends * bends * bends) / samples;
    weightiest = std::max(weightiest, weight);
  }
  const double bends = std::cbrt(std::sqrt(powers));
  return functions_ * (functions_for_ends * weightiest * std::min(std::sqrt(2 * bends), 1.0) +
                       functions_for_bend * bends);
}

void Densities::add_elements(const Interval& prices, std::vector<Basis::Element>& elements) const {
  const double from = coordinate_.at(prices.lower);
  const double length = coordinate_.at(prices.upper) - from;
  const double wanted = functions_in(prices);
  const double parts = std::max(std::ceil(wanted / (Basis::most_functions - 2)), 1.0);
  const double each = wanted / parts + spare_functions;
  const double functions = std::round(each);
  const double nodes = std::max(std::round(nodes_ * each), functions + 1);
  double lower = prices.lower;
  for (int part = 1; part <= parts; ++part) {
    const double upper =
        part < parts ? coordinate_.price(from + length * part / parts) : prices.upper;
    elements.push_back(
        {{lower, upper}, static_cast<std::size_t>(functions), static_cast<std::size_t>(nodes)});
    lower = upper;
  }
}

Basis Densities::basis() const {
  const std::vector<double> prices = breaks();
  std::vector<Basis::Element> elements;
  if (prices[0] == 0) elements.push_back({{0, 0}, 1, 1});
  for (std::size_t b = 1; b < prices.size(); ++b)
    add_elements({prices[b - 1], prices[b]}, elements);
  return {coordinate_, std::move(elements)};
}

std::vector<double> Densities::lattice(const std::vector<double>& starts, const Basis& ends,
                                       bool stops_at_dates) const {
  const auto beyond = [&](double price, double deviations) {
    const double offset = reach_->offset();
    const double moved = std::exp(deviations * reach_->deviation(price, start_, end_));
    return std::max((price + offset) * moved - offset, 0.0);
  };
  const Interval range{beyond(std::min(ends.range().lower, starts.front()), -lattice_margin),
                       beyond(std::max(ends.range().upper, starts.back()), lattice_margin)};
  std::vector<double> anchors = starts;
  anchors.insert(anchors.end(), levels_->walls.begin(), levels_->walls.end());
  anchors.insert(anchors.end(), levels_->watched.begin(), levels_->watched.end());
  for (std::size_t e = 1; e < ends.elements().size(); ++e)
    anchors.push_back(ends.elements()[e].prices.lower);
  Bends barriers(*reach_);
  for (std::size_t b = 0; b < levels_->watched.size() && stops_at_dates; ++b) {
    const double cut = levels_->watched[b];
    barriers.add(cut, reach_->deviation(cut, end_ - levels_->watch_gap, end_));
  }
  const Reach::Span step = reach_->span(start_, end_);
  return place_nodes(range, std::move(anchors), [&](double price) {
    const double z = reach_->z(price);
    const double in_z =
        std::max({cells_ / step.deviation(z), more_at_barriers * cells_ / barriers.scale(z),
                  cells_in_bend * functions_ / value_.scale(z)});
    return importance(price) * in_z / (price + reach_->offset());
  });
}

}  // namespace coarea::detail::whole
