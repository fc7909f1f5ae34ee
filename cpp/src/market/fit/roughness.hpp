// The fit's penalty: on each expiry's shape, and on its change since the expiry before.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "market/fit/evidence.hpp"
#include "market/fit/shape.hpp"

namespace coarea::detail::fitting {

/// Σ (cₖᵀ ownₖ cₖ + (cₖ - cₖ₋₁)ᵀ tieₖ (cₖ - cₖ₋₁)) / 2, over the expiries k.
class Roughness {
 public:
  explicit Roughness(const Evidence& evidence);

  [[nodiscard]] const Square& own(std::size_t expiry) const { return own_[expiry]; }
  [[nodiscard]] const Square& tie(std::size_t expiry) const { return tie_[expiry]; }
  /// It is linear in the shapes, and the penalty is half its product with them.
  [[nodiscard]] Shapes gradient(const Shapes& shapes) const;
  /// The derivatives of leftᵀ own right in the two edges of an expiry's quotes.
  [[nodiscard]] std::array<double, 2> by_edges(std::size_t expiry, const Shape& left,
                                               const Shape& right) const;

 private:
  /// For each expiry and edge: the derivative of the weight on each squared difference.
  std::vector<std::array<Shape, 2>> weights_by_edge_;
  std::vector<Square> own_;
  std::vector<Square> tie_;
};

}  // namespace coarea::detail::fitting
