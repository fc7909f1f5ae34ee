// Botev's (2017) minimax tilting: each variable is drawn about a shifted mean, chosen to make the
// largest weight as small as it can be. The weights then vary little, however rare the event.
#pragma once

#include "density/chance/triangle.hpp"

namespace coarea::detail::fibres {

struct Tilt {
  /// Each variable's mean is shift + slope s, at the radius s.
  Reals shift;
  Reals slope;
  /// The radius is drawn as `radius` √(χ² / df), with this df in place of the law's.
  double radius = 1;
  double df = infinity;
  /// The log of a typical weight.
  double log_scale = 0;

  static Tilt none(const Triangle& triangle);
  static Tilt minimax(const Triangle& triangle);
};

}  // namespace coarea::detail::fibres
