#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace coarea::detail {

/// Cubic B-splines, one centred on each knot. The end coefficients repeat, so a spline levels off
/// smoothly one spacing beyond its outer knots. A single knot gives a constant.
class SplineBasis {
 public:
  /// The spline is Σ weight × coefficient[index]. At the ends an index may repeat.
  struct Point {
    std::array<std::size_t, 4> index;
    std::array<double, 4> weight;
    std::array<double, 4> slope;
  };

  explicit SplineBasis(std::vector<double> knots);

  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }
  [[nodiscard]] std::size_t size() const { return knots_.size(); }
  /// Where a coefficient acts: coefficients that are linear in this give a straight line.
  [[nodiscard]] double centre(std::size_t i) const;
  [[nodiscard]] Point at(double x) const;
  [[nodiscard]] double value(const std::vector<double>& coefficients, double x) const;

 private:
  static constexpr std::size_t padding = 3;
  std::vector<double> knots_;
  std::vector<double> padded_;
};

}  // namespace coarea::detail
