// The fit's penalty: on each expiry's shape, and on its change since the expiry before.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "market/fit/evidence.hpp"
#include "market/fit/shape.hpp"

namespace coarea::detail::fitting {

class Roughness {
 public:
  explicit Roughness(const Evidence& evidence);

  /// The penalty. The members below hold at the last shapes evaluated.
  double evaluate(const Shapes& shapes);
  [[nodiscard]] const Shapes& gradient() const { return gradient_; }
  /// The curvature in an expiry's shape, and that in its change since the expiry before.
  [[nodiscard]] const Square& own(std::size_t expiry) const { return own_[expiry]; }
  [[nodiscard]] const Square& tie(std::size_t expiry) const { return tie_[expiry]; }
  /// The change in the gradient as the shapes move.
  [[nodiscard]] Shapes respond(const Shapes& direction) const;
  /// The derivatives of leftᵀ own right in the two edges of an expiry's quotes.
  [[nodiscard]] std::array<double, 2> by_edges(std::size_t expiry, const Shape& left,
                                               const Shape& right) const;

 private:
  /// For each expiry and edge: the derivative of the weight on each squared difference.
  std::vector<std::array<Shape, 2>> weights_by_edge_;
  std::vector<Square> own_;
  // The quadratic forms of a change, and each expiry's weights on them.
  Square level_change_{};
  Square shape_change_{};
  std::vector<double> level_firmness_;
  std::vector<double> shape_firmness_;

  std::vector<Square> tie_;
  Shapes gradient_;
};

}  // namespace coarea::detail::fitting
