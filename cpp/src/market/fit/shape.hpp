// The spline that holds the log of a local volatility for a time, and the algebra of its
// coefficients. Its knots are fixed in z, the log of price over forward in deviations.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <vector>

#include "base/tape.hpp"
#include "market/spline.hpp"

namespace coarea::detail::fitting {

inline constexpr std::size_t shape_size = 24;
using Shape = std::array<double, shape_size>;
/// One for each expiry, or each piece.
using Shapes = std::vector<Shape>;
/// A matrix, by rows.
using Square = std::array<Shape, shape_size>;

/// The knots are evenly spaced in this function of z.
Taped knot_scale(const Taped& z);
inline double knot_scale(double z) { return knot_scale(Taped(z)).value; }
/// The z of a coefficient, or of a place between two.
double knot_place(double index);
const SplineBasis& standard_basis();

/// The coefficients of the spline nearest to each of `count` functions, by coefficient and
/// function. `functions(x, values)` adds their values at x. The errors count most within a few
/// deviations of the centre, so that those of the wings do not spread to where paths are.
std::vector<std::vector<double>> nearest_splines(
    const SplineBasis& basis, double centre, double deviation, std::size_t count,
    const std::function<void(double, std::vector<double>&)>& functions);

inline void add_scaled(Shape& to, double scale, const Shape& x) {
  for (std::size_t j = 0; j < shape_size; ++j) to[j] += scale * x[j];
}
void add_scaled(Square& to, double scale, const Square& x);
void add_scaled(Shapes& to, double scale, const Shapes& x);
double inner(const Shape& a, const Shape& b);
double inner(const Shapes& a, const Shapes& b);

Shape times(const Square& matrix, const Shape& x);
Shape transposed_times(const Square& matrix, const Shape& x);
/// Σ left[k] right[k]ᵀ over so many rows.
Square transposed_times(const Shape* left, const Shape* right, std::size_t rows);
inline Square transposed_times(const Square& left, const Square& right) {
  return transposed_times(left.data(), right.data(), shape_size);
}
Square transposed(const Square& matrix);

/// A positive semidefinite matrix as L Lᵀ. Directions that rounding leaves no curvature get a
/// little.
class SquareRoot {
 public:
  explicit SquareRoot(const Square& matrix);

  /// L⁻¹ x, and L⁻ᵀ x.
  [[nodiscard]] Shape forward(Shape x) const;
  [[nodiscard]] Shape backward(Shape x) const;
  [[nodiscard]] Square forward(Square x) const;
  [[nodiscard]] Square backward(Square x) const;

 private:
  Square lower_{};  // with the diagonal inverted
};

}  // namespace coarea::detail::fitting
