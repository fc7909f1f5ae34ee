// Where nodes go: close together where a value bends and the price is likely to be.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "pricing/whole/form/automaton.hpp"
#include "pricing/whole/reach.hpp"

namespace coarea::detail::whole {

/// Prices at which a value bends on the scale `width`, in z.
class Bends {
 public:
  explicit Bends(const Reach& reach) : reach_(&reach) {}

  void add(const Interval& prices, double width);
  void add(double price, double width) { add({price, price}, width); }
  /// The least of hypot(width, distance) over the bends.
  [[nodiscard]] double scale(double z) const;

 private:
  struct Bend {
    double from;
    double to;
    double width;
  };
  const Reach* reach_;
  std::vector<Bend> bends_;
};

/// What a step compares one asset's price with.
struct Levels {
  /// Every level, in order.
  std::vector<double> cuts;
  /// Those that are watched on dates within the step, and the mean time between such dates.
  std::vector<double> watched;
  double watch_gap = 0;
  std::size_t watched_dates = 0;
  /// Those that are watched continuously.
  std::vector<double> walls;
  /// Where the asset can set a worst or best performance that is paid.
  std::vector<Interval> ramps;
};
Levels levels_of(const Step& step, const Factors& factors, std::size_t asset);

/// Nodes from one end of the range to the other, with about `density` to a unit of price. They
/// include the anchors within it. Throws an Obstacle if they would be too many.
std::vector<double> place_nodes(const Interval& range, std::vector<double> anchors,
                                const std::function<double(double)>& density);

/// The same nodes, and one between each two.
std::vector<double> bisected(const std::vector<double>& prices);
std::size_t nearest_node(const std::vector<double>& prices, double price);

/// The spot and its two neighbours, whose values give delta and gamma. `bump` is a share of the
/// spot, and shrinks to keep clear of the first step's walls.
std::vector<double> around_spot(double spot, double bump, const Levels& first);

}  // namespace coarea::detail::whole
