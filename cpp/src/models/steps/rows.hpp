// What a table holds for one start, with the chain rule back to its span.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "models/steps/mesh.hpp"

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

  /// From a derivative in each value.
  virtual void pull_back(const Lanes* by_value, SpanAdjoint& adjoint) const = 0;

  std::vector<double> values;
};

/// The errors on a mesh are of second order, so these weights on its two strides cancel them.
struct StrideWeight {
  int stride;
  double weight;
};
inline constexpr StrideWeight refinements[] = {{1, 4.0 / 3}, {2, -1.0 / 3}};

// The state at the span's end for each normal, before any cash dividend.

/// By the forward equation.
std::unique_ptr<TableRow> solved_quantiles(const Span& span, const PriceMap& map, const Mesh& mesh,
                                           const EvenAxis& normals);
/// With the coefficients held as they are at the start. It is exact for a lognormal price.
std::unique_ptr<TableRow> frozen_quantiles(const Span& span, const PriceMap& map, double start,
                                           const EvenAxis& normals);
/// Those of another row, after the span's cash dividend.
std::unique_ptr<TableRow> after_drop(const Span& span, const PriceMap& map,
                                     std::unique_ptr<TableRow> before);

// A Barrier's log-variance at each end, for a span in units of the barrier.

/// By the forward equation, with and without the barrier. Null if the paths hardly reach it.
std::unique_ptr<TableRow> solved_bridges(const Span& span, const Mesh& mesh, const EvenAxis& ends);
/// For a step over which the volatility is nearly straight.
std::unique_ptr<TableRow> short_bridges(const Span& span, double start, const EvenAxis& ends);

}  // namespace coarea::detail
