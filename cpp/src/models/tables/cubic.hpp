#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "base/tape.hpp"

namespace coarea::detail {

/// A piecewise cubic through values at equally spaced nodes, with a continuous slope, and straight
/// beyond the ends. It is of fourth order where the values are smooth.
class Cubic {
 public:
  /// What holds of the values then holds between them (Hyman's filter).
  enum class Shape { rising, positive };

  Cubic(double origin, double width, std::vector<Taped> values, Shape shape = Shape::rising);

  [[nodiscard]] double origin() const { return origin_; }
  [[nodiscard]] double width() const { return width_; }
  [[nodiscard]] const std::vector<Taped>& values() const { return values_; }
  [[nodiscard]] double node(std::size_t i) const {
    return origin_ + width_ * static_cast<double>(i);
  }

  [[nodiscard]] Taped at(const Taped& x) const;
  /// Of a rising cubic.
  [[nodiscard]] Taped inverse(const Taped& value) const;
  /// c0 to c3 of the cell that ends at node i, for i up to the number of nodes.
  [[nodiscard]] std::array<Taped, 4> cell(std::size_t i) const;

 private:
  /// The value, its slope in t, and its slopes in the values and slopes at nodes i and i + 1.
  struct Point {
    double value;
    double slope;
    std::array<double, 4> weight;
  };
  [[nodiscard]] Point point(std::size_t i, double t) const;

  double origin_;
  double width_;
  std::vector<Taped> values_;
  std::vector<Taped> slopes_;  // over one cell
};

/// Weights at nodes `spacing` apart, from -n to n, that give a standard normal's expectations. They
/// reach far enough for a function that grows like exp(tilt × z).
std::vector<double> normal_weights(double spacing, double tilt);

}  // namespace coarea::detail
