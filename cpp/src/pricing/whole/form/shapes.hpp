// Statistics of one date that are piecewise linear in one price, or in a worst or best performance.
#pragma once

#include <optional>
#include <vector>

#include "pricing/whole/form/factors.hpp"

namespace coarea::detail::whole {

struct Shape {
  /// It is level + slope × w, from `from` to the next segment.
  struct Segment {
    double from;
    double level;
    double slope;
  };

  /// Of w, or 0 for a number.
  Id driver = 0;
  /// The first is from 0.
  std::vector<Segment> segments;
};

Shape shape_of_price(std::size_t asset, Factors& factors);
/// Of an expression on one date, from those of its children.
std::optional<Shape> shape_of(const Expression& e, const std::vector<const Shape*>& children,
                              Factors& factors);
/// 1 where the shape is at or, if strict, above the threshold.
Shape shape_above(const Shape& shape, double threshold, bool strict);

Sum as_sum(const Shape& shape, Factors& factors);

}  // namespace coarea::detail::whole
