#pragma once

#include "density/laws/distribution.hpp"

namespace coarea::detail::fibres {

struct Interval {
  double lower = -infinity;
  double upper = infinity;
};

/// Bounds on the values that h can take under a law; the whole line for a callable.
Interval range_of(const Function& h, const Distribution& law);

}  // namespace coarea::detail::fibres
