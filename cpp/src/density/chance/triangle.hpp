// Genz's (1992) separation of variables: the constraints on a normal or t law, rotated so that each
// involves only the first few of some independent normals.
#pragma once

#include "density/chance/constraints.hpp"

namespace coarea::detail::fibres {

/// s lower ≤ loadings · z ≤ s upper for each row, with rows of unit length. The *radius* s is 1 for
/// a normal law and √(χ² / df) for a t law. A row's *stage* is the last variable that it involves.
struct Triangle {
  std::size_t stages = 0;
  /// Where each stage's rows start, and then their number. The first row of a stage defines its
  /// variable, and any others depend on the rows so far. A factor's stage has no rows.
  std::vector<std::size_t> starts;
  /// For each row: which of the constraints it is, and its scale there.
  std::vector<std::size_t> source;
  Reals spread;
  Reals lower;
  Reals upper;
  /// Rows by stages.
  Reals loadings;
  /// Dimensions by stages: X is the centre, plus axes z / s, plus a part that no row involves.
  Reals axes;
  /// Of the law.
  double df = infinity;
  Family marginal = Family::normal();

  [[nodiscard]] std::size_t rows() const { return source.size(); }
  [[nodiscard]] const double* row(std::size_t i) const { return &loadings[i * stages]; }
  [[nodiscard]] bool normal() const { return std::isinf(df); }
  /// The probability that a row fails, and the sum of those.
  [[nodiscard]] double failure(std::size_t i) const;
  [[nodiscard]] double failures() const;
  /// All rows' correlations, row by row.
  [[nodiscard]] Reals correlations() const;
  [[nodiscard]] bool has_rows(std::size_t stage) const { return starts[stage] < starts[stage + 1]; }
  /// Roughly the radius at which the constraints hold most often.
  [[nodiscard]] double likely_radius() const;
};

/// Takes the rows in the order of their positions in `order`. If that is empty it takes next the
/// row that is least likely to hold given those before it (Gibson, Glasbey and Elston, 1994).
Triangle triangulate(const Constraints& constraints, const std::vector<std::size_t>& order);

/// Puts one or two common factors before the other variables, if they explain most of the
/// correlation.
Triangle with_factors_first(Triangle triangle);

}  // namespace coarea::detail::fibres
