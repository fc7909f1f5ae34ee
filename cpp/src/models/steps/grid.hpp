// The nodes on which a table's equation is solved. Its starts share them, and each uses a window.
// Every other node makes a coarser grid, so that the two solutions can be extrapolated.
#pragma once

#include <cstddef>
#include <vector>

#include "models/steps/span.hpp"

namespace coarea::detail {

/// How hard a solution works.
struct Effort {
  double nodes_in_deviation;
  double nodes_in_detail;
  double substeps;
};

struct SpanGrid {
  /// Two even nodes, and those between them.
  struct Window {
    std::size_t first;
    std::size_t last;
  };

  /// The `starts` increase. The grid ends at `floor`, or at a price of 0 if that `absorbs`.
  static SpanGrid around(const Span& span, const std::vector<double>& starts, double floor,
                         bool absorbs, const Effort& effort);
  /// For one start, which is a node. The cells widen from there as a sinh does: gamma is a second
  /// difference of quantiles, and would magnify the least unevenness.
  static SpanGrid from_one(const Span& span, double start, double floor, bool absorbs,
                           const Effort& effort);
  /// With the log-price 0 for a node. The starts are on one side of it, and use every node.
  static SpanGrid with_wall(const Span& span, const std::vector<double>& starts, double floor,
                            const Effort& effort);

  [[nodiscard]] const Span::Local& local(std::size_t part, std::size_t node) const {
    return locals[part * log_prices.size() + node];
  }

  /// The first may be -infinity.
  std::vector<double> log_prices;
  std::vector<Span::Local> locals;  // by part, then node
  std::vector<Window> windows;      // by start
  std::size_t wall = 0;
};

/// The log-price halfway between two, of which the lower may be -infinity.
double halfway(double low, double high);

}  // namespace coarea::detail
