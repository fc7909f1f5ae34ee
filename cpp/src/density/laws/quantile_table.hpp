#pragma once

#include <array>

#include "density/common.hpp"

namespace coarea::detail::fibres {

/// A callback's quantile at Φ(z) in quintic pieces, each checked to within 1e-9 in z. In the far
/// tails, and next to a kink, it still calls back.
class QuantileTable {
 public:
  explicit QuantileTable(Function quantile);

  /// Replaces each z by its quantile.
  void apply(Reals& values) const;

 private:
  static constexpr std::size_t points = 6;

  struct Piece {
    double from;
    double width;
    /// Newton's divided differences, on the unit interval.
    std::array<double, points> differences = {};
    bool accurate = false;

    [[nodiscard]] double at(double share) const;
    /// From the values at the points and between them, in order.
    void fit(const double* values);
  };

  Function quantile_;
  std::vector<Piece> pieces_;  // in order
  /// The first piece of each equal cell, and then the end.
  std::vector<std::size_t> first_in_cell_;
};

}  // namespace coarea::detail::fibres
