// Curves through points: a polynomial through a few, and a Sheet through a grid of them.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "models/steps/sets.hpp"

namespace coarea::detail {

/// The polynomial through up to four of some points, at one argument.
struct Stencil {
  /// The cubic through the two points on each side, or the nearest four. They are chosen as if
  /// they lay at `guide`, which increases.
  static Stencil around(const std::vector<double>& guide, const std::vector<double>& xs,
                        const std::vector<double>& ys, double x);
  /// The line through two of the points.
  static Stencil line(const std::vector<double>& xs, const std::vector<double>& ys,
                      std::size_t left, std::size_t right, double x);
  /// The parabola through three of the points, which goes on straight below `straight`.
  static Stencil parabola(const std::vector<double>& xs, const std::vector<double>& ys,
                          const std::array<std::size_t, 4>& points, double straight, double x);

  double value = 0;
  std::size_t count = 0;
  std::array<std::size_t, 4> points{};
  /// The value's derivatives in each point's y and x.
  std::array<double, 4> by_y{};
  std::array<double, 4> by_x{};
};

/// A grid of values, and the Sheet through them. It has at least three rows and three columns.
struct SheetGrid {
  /// The straight cells before the first column, and after the last.
  static constexpr std::size_t margin = 2;

  [[nodiscard]] std::size_t stride() const { return columns + 2 + 2 * margin; }
  [[nodiscard]] std::size_t coefficients() const { return (rows + 2) * stride(); }

  /// Sets the margins of a row of coefficients.
  void straighten(double* row) const;
  /// From the values, row by row. The last two cells at each end of a line share one parabola.
  [[nodiscard]] std::vector<double> spline(const std::vector<double>& values) const;
  /// The transpose, in place: from derivatives in the coefficients to those in the values.
  void pull_back(std::vector<Sets>& by_coefficient) const;
  /// Where that leaves a row's.
  [[nodiscard]] std::size_t values_of(std::size_t row) const {
    return (row + 1) * stride() + margin + 1;
  }

  std::size_t rows;
  std::size_t columns;
};

}  // namespace coarea::detail
