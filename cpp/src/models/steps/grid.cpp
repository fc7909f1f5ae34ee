#include "models/steps/grid.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {
namespace {

// The chance of getting further is 1e-9.
constexpr double grid_deviations = 6;
// A volatility's detail finer than this share of the deviation is soon smoothed away.
constexpr double finest_share = 1e-3;
// In log-price: the widest coarse cell, and how far below the floor a price of 0 takes over.
constexpr double widest_cell = 0.3;
constexpr double below_floor = 0.7;
// Where a drift leads to a volatility near 0, a window still has no more coarse cells than this.
constexpr double most_cells = 4000;
// A deviation takes so many more nodes for each one, up to the second, that the step drifts by.
constexpr double nodes_in_drift = 3;
constexpr double most_drifts = 4;
// Far from a single start, cells grow by this share over a deviation's worth of nodes.
constexpr double widening_in_deviation = 0.4;

/// Lays out the coarse nodes.
class March {
 public:
  struct Reach {
    double low;
    double high;
  };

  March(const Span& span, const Effort& effort) : span_(span), effort_(effort) {}

  [[nodiscard]] double cell(double x) const {
    const double deviation = span_.deviation(x);
    // A drift that outran the variance across a cell would cost the chain its second order.
    const double drifts = std::min(std::abs(span_.drift(x)) / deviation, most_drifts);
    const double by_deviation = (effort_.nodes_in_deviation + nodes_in_drift * drifts) / deviation;
    const double by_detail =
        effort_.nodes_in_detail / std::max(span_.detail(x), finest_share * deviation);
    return std::min(2 / std::sqrt(by_deviation * by_deviation + by_detail * by_detail),
                    widest_cell);
  }

  /// It leaves room to interpolate at the start.
  [[nodiscard]] Reach reach(double start, double floor) const {
    const double room = 4 * cell(start);
    return {std::min(span_.reach(start, -grid_deviations, floor), start - room),
            std::max(span_.reach(start, grid_deviations, -HUGE_VAL), start + room)};
  }

  /// Appends nodes until one is beyond `end`, upwards or downwards by the sign.
  void extend(std::vector<double>& nodes, double end, double sign) const {
    const double least = std::abs(end - nodes.back()) / most_cells;
    while (sign * (end - nodes.back()) > 0)
      nodes.push_back(nodes.back() + sign * std::max(cell(nodes.back()), least));
  }

 private:
  const Span& span_;
  const Effort& effort_;
};

void find_locals(const Span& span, SpanGrid& grid) {
  grid.locals.reserve(span.parts.size() * grid.log_prices.size());
  for (std::size_t part = 0; part < span.parts.size(); ++part) {
    for (const double x : grid.log_prices)
      grid.locals.push_back(std::isinf(x) ? Span::Local{} : span.at(part, x));
  }
}

SpanGrid bisected(const Span& span, const std::vector<double>& coarse) {
  SpanGrid grid;
  grid.log_prices.reserve(2 * coarse.size());
  for (const double x : coarse) {
    if (!grid.log_prices.empty()) grid.log_prices.push_back(halfway(grid.log_prices.back(), x));
    grid.log_prices.push_back(x);
  }
  find_locals(span, grid);
  return grid;
}

}  // namespace

double halfway(double low, double high) {
  return std::isinf(low) ? high - M_LN2 : (low + high) / 2;
}

SpanGrid SpanGrid::around(const Span& span, const std::vector<double>& starts, double floor,
                          bool absorbs, const Effort& effort) {
  const March march(span, effort);
  std::vector<March::Reach> reaches;
  reaches.reserve(starts.size());
  for (const double start : starts) {
    March::Reach& reach = reaches.emplace_back(march.reach(start, std::min(floor, start - 1)));
    if (absorbs && reach.low <= floor) reach.low = -HUGE_VAL;
  }
  for (std::size_t i = reaches.size() - 1; i-- > 0;)
    reaches[i].low = std::min(reaches[i].low, reaches[i + 1].low);

  std::vector<double> coarse{reaches[0].low};
  if (std::isinf(coarse[0])) coarse.push_back(std::min(floor, starts[0]) - below_floor);
  for (const auto [low, high] : reaches) {
    // A short step leaves gaps between its windows, and one cell spans each.
    if (low > coarse.back() && low > coarse.back() + march.cell(low)) coarse.push_back(low);
    march.extend(coarse, high, 1);
  }
  SpanGrid grid = bisected(span, coarse);
  for (const auto [low, high] : reaches) {
    const auto first = std::upper_bound(coarse.begin(), coarse.end(), low) - 1;
    const auto last = std::lower_bound(first, coarse.end(), high);
    grid.windows.push_back({2 * static_cast<std::size_t>(first - coarse.begin()),
                            2 * static_cast<std::size_t>(last - coarse.begin())});
  }
  return grid;
}

SpanGrid SpanGrid::from_one(const Span& span, double start, double floor, bool absorbs,
                            const Effort& effort) {
  const March march(span, effort);
  const auto [low, high] = march.reach(start, std::min(floor, start - 1));
  const double widening = widening_in_deviation / effort.nodes_in_deviation;
  const double scale = march.cell(start) / (2 * widening);
  const auto nodes_to = [&](double x) {
    return 2 *
           static_cast<int>(std::ceil(std::asinh(std::abs(x - start) / scale) / (2 * widening)));
  };
  SpanGrid grid;
  for (int j = -nodes_to(low); j <= nodes_to(high); ++j)
    grid.log_prices.push_back(start + scale * std::sinh(widening * j));
  if (absorbs && low <= floor)
    grid.log_prices.insert(grid.log_prices.begin(),
                           {-HUGE_VAL, halfway(-HUGE_VAL, grid.log_prices[0])});
  grid.windows.push_back({0, grid.log_prices.size() - 1});
  find_locals(span, grid);
  return grid;
}

SpanGrid SpanGrid::with_wall(const Span& span, const std::vector<double>& starts, double floor,
                             const Effort& effort) {
  const March march(span, effort);
  auto [low, high] = march.reach(0, floor);
  for (const double start : {starts.front(), starts.back()}) {
    const March::Reach reach = march.reach(start, std::min(floor, start - 1));
    low = std::min(low, reach.low);
    high = std::max(high, reach.high);
  }
  std::vector<double> coarse{0};
  march.extend(coarse, low, -1);
  std::reverse(coarse.begin(), coarse.end());
  const std::size_t wall = 2 * (coarse.size() - 1);
  march.extend(coarse, high, 1);
  SpanGrid grid = bisected(span, coarse);
  grid.windows.assign(starts.size(), {0, grid.log_prices.size() - 1});
  grid.wall = wall;
  return grid;
}

}  // namespace coarea::detail
