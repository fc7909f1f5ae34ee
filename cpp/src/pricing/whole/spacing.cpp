#include "pricing/whole/spacing.hpp"

#include <algorithm>
#include <cmath>

#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

constexpr std::size_t most_nodes = 20'000;
// Anchors this close, as a share of their price, are one node.
constexpr double same_node = 1e-11;

void sort_distinct(std::vector<double>& prices) {
  std::sort(prices.begin(), prices.end());
  const auto same = [](double a, double b) { return b - a <= same_node * b; };
  prices.erase(std::unique(prices.begin(), prices.end(), same), prices.end());
}

void add_bounds(double lower, double upper, std::vector<double>& levels) {
  for (const double bound : {lower, upper}) {
    if (bound > 0 && bound < unbounded &&
        std::find(levels.begin(), levels.end(), bound) == levels.end())
      levels.push_back(bound);
  }
}

}  // namespace

void Bends::add(const Interval& prices, double width) {
  const Bend bend{reach_->z(prices.lower), reach_->z(prices.upper), width};
  // One that adds little to an earlier bend only costs time.
  const auto covers = [&](const Bend& known) {
    const double gap = std::max({known.from - bend.from, bend.to - known.to, 0.0});
    return known.width * known.width + gap * gap <= 1.1 * width * width;
  };
  if (std::none_of(bends_.begin(), bends_.end(), covers)) bends_.push_back(bend);
}

double Bends::scale(double z) const {
  double least = unbounded;
  for (const Bend& bend : bends_) {
    const double distance = std::max({bend.from - z, z - bend.to, 0.0});
    least = std::min(least, bend.width * bend.width + distance * distance);
  }
  return std::sqrt(least);
}

Levels levels_of(const Step& step, const Factors& factors, std::size_t asset) {
  Levels levels;
  std::vector<Id> seen;
  for (const Term& term : step.terms) {
    const Factor& factor = factors[term.factor];
    add_bounds(factor.between[asset].lower, factor.between[asset].upper, levels.cuts);
    if (const double scale = factors.driver(factor.driver).scale[asset]; scale > 0) {
      levels.ramps.push_back({factor.ramp.lower / scale, factor.ramp.upper / scale});
      add_bounds(levels.ramps.back().lower, levels.ramps.back().upper, levels.cuts);
    }
    if (std::find(seen.begin(), seen.end(), factor.watches) != seen.end()) continue;
    seen.push_back(factor.watches);
    std::size_t dates = 0;
    for (const Watch& watch : factors.watches(factor.watches)[asset]) {
      if (watch.end <= step.start + same_date || watch.start > step.end + same_date) continue;
      const bool on_date = watch.start == watch.end;
      add_bounds(watch.lower, watch.upper, on_date ? levels.watched : levels.walls);
      add_bounds(watch.lower, watch.upper, levels.cuts);
      dates += on_date ? 1 : 0;
    }
    levels.watched_dates = std::max(levels.watched_dates, dates);
  }
  levels.watch_gap = (step.end - step.start) / static_cast<double>(levels.watched_dates + 1);
  sort_distinct(levels.cuts);
  return levels;
}

std::vector<double> place_nodes(const Interval& range, std::vector<double> anchors,
                                const std::function<double(double)>& density) {
  // Counts cells from the lower end, in strides of under one.
  constexpr double stride = 0.7;
  std::vector<double> prices{range.lower};
  std::vector<double> cells{0};
  for (double before = density(range.lower); prices.back() < range.upper;) {
    const double price = std::min(prices.back() + stride / before, range.upper);
    const double after = density(price);
    cells.push_back(cells.back() + (price - prices.back()) * (before + after) / 2);
    prices.push_back(price);
    before = after;
    if (prices.size() > most_nodes || !(cells.back() < most_nodes))
      throw Obstacle("needs too fine a grid");
  }
  const auto through = [](const std::vector<double>& from, const std::vector<double>& to,
                          double x) {
    const auto j = static_cast<std::size_t>(std::upper_bound(from.begin() + 1, from.end() - 1, x) -
                                            from.begin());
    return to[j - 1] + (to[j] - to[j - 1]) * (x - from[j - 1]) / (from[j] - from[j - 1]);
  };
  const auto is_outside = [&](double price) { return price < range.lower || price > range.upper; };
  anchors.erase(std::remove_if(anchors.begin(), anchors.end(), is_outside), anchors.end());
  anchors.insert(anchors.end(), {range.lower, range.upper});
  sort_distinct(anchors);

  std::vector<double> nodes{anchors[0]};
  for (std::size_t a = 1; a < anchors.size(); ++a) {
    const double from = through(prices, cells, anchors[a - 1]);
    const double span = through(prices, cells, anchors[a]) - from;
    const auto count = static_cast<std::size_t>(std::max(std::ceil(span - 0.3), 1.0));
    for (std::size_t k = 1; k < count; ++k) {
      const double share = static_cast<double>(k) / static_cast<double>(count);
      nodes.push_back(through(cells, prices, from + span * share));
    }
    nodes.push_back(anchors[a]);
  }
  while (nodes.size() < 4) nodes = bisected(nodes);
  return nodes;
}

std::vector<double> bisected(const std::vector<double>& prices) {
  std::vector<double> finer{prices[0]};
  for (std::size_t j = 1; j < prices.size(); ++j)
    finer.insert(finer.end(), {(prices[j - 1] + prices[j]) / 2, prices[j]});
  return finer;
}

std::size_t nearest_node(const std::vector<double>& prices, double price) {
  const auto above = std::lower_bound(prices.begin() + 1, prices.end() - 1, price);
  return static_cast<std::size_t>(above - prices.begin()) -
         (price - above[-1] < *above - price ? 1 : 0);
}

std::vector<double> around_spot(double spot, double bump, const Levels& first) {
  // Below this, rounding swamps a second difference.
  constexpr double least_bump = 2e-7;
  for (const double wall : first.walls) bump = std::min(bump, std::abs(wall / spot - 1) / 2);
  if (bump < least_bump) throw Obstacle("is too near a barrier or a fixing for a grid");
  return {spot * (1 - bump), spot, spot * (1 + bump)};
}

}  // namespace coarea::detail::whole
