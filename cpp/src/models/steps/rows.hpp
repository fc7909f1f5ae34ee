// What a table holds for one start, with the chain rule back to its span.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "models/curved_steps.hpp"
#include "models/steps/chain.hpp"

namespace coarea::detail {

/// Evenly spaced arguments.
struct EvenAxis {
  [[nodiscard]] double at(std::size_t i) const { return first + spacing * static_cast<double>(i); }

  double first;
  double spacing;
  std::size_t count;
};

class TableRow {
 public:
  TableRow() = default;
  TableRow(const TableRow&) = delete;
  TableRow& operator=(const TableRow&) = delete;
  virtual ~TableRow() = default;

  /// From a derivative in each value. What goes through a chain may be gathered there.
  virtual void pull_back(const Sets* by_value, SpanAdjoint& adjoint) = 0;

  std::vector<double> values;
};

/// The errors on a grid are of second order, so these weights on its two strides cancel them.
struct StrideWeight {
  std::size_t stride;
  double weight;
};
inline constexpr StrideWeight refinements[] = {{1, 4.0 / 3}, {2, -1.0 / 3}};

/// Where a row starts; see Chain::solve.
struct RowStart {
  double log_price;
  double near;
  SpanGrid::Window window;
};

// The state at the span's end for each normal, before any cash dividend.

/// Where a chain's distribution function is read: halfway after some of its nodes.
struct Readings {
  void forget_nodes() {
    nodes.clear();
    scores.clear();
  }

  std::vector<double> halfway_states;  // by node
  /// The nodes of a solution, and their normal scores. Rows that share these interpolate alike.
  /// Empty ones are filled in.
  std::vector<std::size_t> nodes = {};
  std::vector<double> scores = {};
};

/// By the forward equation, on a chain for each refinement. Null if nearly all the mass is
/// absorbed.
std::unique_ptr<TableRow> solved_quantiles(Chain* chains, Readings* readings, const RowStart& start,
                                           const EvenAxis& normals);
/// With the coefficients held as they are at the start. It is exact for a lognormal price.
std::unique_ptr<TableRow> frozen_quantiles(const Span& span, const PriceMap& map, double start,
                                           const EvenAxis& normals);
/// Those of another row, after the span's cash dividend.
std::unique_ptr<TableRow> after_drop(const Span& span, const PriceMap& map,
                                     std::unique_ptr<TableRow> before);

// A Barrier's log-variance at each end, for a span in units of the barrier.

/// By the forward equation, on a chain for each refinement without the barrier, and one that ends
/// there. Null if the paths hardly reach it.
std::unique_ptr<TableRow> solved_bridges(Chain* free, Chain* killed, const RowStart& start,
                                         const EvenAxis& ends);
/// For a step over which the volatility is nearly straight.
std::unique_ptr<TableRow> short_bridges(const Span& span, double start, const EvenAxis& ends);

}  // namespace coarea::detail
