// The nodes on which a span's equation is solved from one start. They are closest at the start, and
// every other one makes a coarser mesh, so that the two solutions can be extrapolated.
#pragma once

#include <vector>

#include "models/curved_steps.hpp"
#include "models/steps/span.hpp"

namespace coarea::detail {

/// How hard a solution works.
struct Effort {
  double nodes_in_deviation;  // at the start
  double nodes_in_detail;
  /// How much each spacing exceeds the last, far from the start.
  double widening;
  double substeps;
};

/// Node j is at the state y + (e^(lean v) - 1) / lean, where v = scale × sinh(widening × j), j runs
/// from -below to above, and y is the start's.
class Mesh {
 public:
  /// Its nodes are spaced in the ruler's state, and reach down to a price of 0 if the ruler does
  /// and the span gets below `floor`. With a `wall`, the log-price 0 is a node.
  Mesh(const Span& span, const PriceMap& ruler, double start, double floor, const Effort& effort,
       bool wall = false);

  /// The same nodes around a start nearby, so that their errors are alike.
  [[nodiscard]] Mesh moved_to(double start) const;

  [[nodiscard]] double start() const { return start_; }
  [[nodiscard]] double substeps() const { return substeps_; }
  /// Of the nodes that are `stride` apart: their log-prices, and the places of the start and wall.
  [[nodiscard]] std::vector<double> log_prices(int stride) const;
  [[nodiscard]] std::size_t start_node(int stride) const;
  [[nodiscard]] std::size_t wall_node(int stride) const;
  /// The log-price halfway from one of those nodes to the next.
  [[nodiscard]] double log_price_after(std::size_t node, int stride) const;

 private:
  [[nodiscard]] double log_price(double j) const;
  /// The widening times the j of a state.
  [[nodiscard]] double angle_of(double state) const;

  PriceMap ruler_;
  double start_;
  double state_;
  double substeps_;
  double lean_ = 0;
  double scale_ = 0;
  double widening_;
  int below_ = 0;
  int above_ = 0;
  int wall_ = 0;  // the j whose state is 0, if one must be
};

}  // namespace coarea::detail
