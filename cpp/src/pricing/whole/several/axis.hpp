#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace coarea::detail::whole {

/// One asset's nodes on one date, and the cubic spline through values there. The spline is in
/// log(price + offset), has no knot at the second node from each end, and is level beyond the ends.
class Axis {
 public:
  /// The four B-splines that are not 0 at a price.
  struct Point {
    std::size_t first;
    std::array<double, 4> weights;
  };

  /// With fewer than four nodes it has no spline.
  Axis(std::vector<double> prices, double offset);

  [[nodiscard]] std::size_t size() const { return prices_.size(); }
  [[nodiscard]] const std::vector<double>& prices() const { return prices_; }
  [[nodiscard]] Point at(double price) const;
  /// Takes values to the B-splines' coefficients: by node, a padded row of its weights in each.
  [[nodiscard]] std::vector<double> interpolation() const;

 private:
  std::vector<double> prices_;
  double offset_;
  std::vector<double> knots_;
};

}  // namespace coarea::detail::whole
