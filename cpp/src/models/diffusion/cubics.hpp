#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "market/local_surface.hpp"

namespace coarea::detail {

/// A piece's spline as one cubic between each two knots, which is quicker along a whole grid. It is
/// read at rising points, each plus a shift.
class Cubics {
 public:
  explicit Cubics(const Piece& piece);

  void evaluate(const std::vector<double>& points, double shift, double* values) const;

  /// The derivative in the shift, and the same with each point weighted by the spline's argument.
  struct ByShift {
    double plain = 0;
    double moment = 0;
  };
  /// From the derivatives in the values, adds to those in the piece's coefficients.
  ByShift pull_back(const std::vector<double>& points, double shift, const double* by_value,
                    double* by_coefficient) const;

 private:
  /// In powers of the distance from the cell's middle, lowest first.
  using Cubic = std::array<double, 4>;
  struct Cell {
    double end;
    double middle;
    Cubic value;
    std::array<std::size_t, 4> index;
    std::array<Cubic, 4> weights;
  };

  /// Calls visit(cell, first point, end point) on the cells that hold some.
  template <class Visit>
  void for_each_cell(const std::vector<double>& points, double shift, Visit visit) const;

  std::vector<Cell> cells_;
};

}  // namespace coarea::detail
