#include "density/chance/truncated.hpp"

#include <algorithm>

#include "density/common.hpp"
#include "density/family.hpp"

namespace coarea::detail::fibres {

Truncated Truncated::between(double lower, double upper) {
  if (lower > -upper) {
    const Truncated mirror = between(-upper, -lower);
    return {mirror.log_mass, -mirror.mean, mirror.variance, mirror.at_upper, mirror.at_lower};
  }
  const Family normal = Family::normal();
  const double width = std::max(upper - lower, 1e-100);
  if (upper < -30 || width < 1e-4) {
    // Here the density is all but exponential.
    const double rate = std::max(-upper - (width < 1e-4 ? 0 : 1 / upper), 1e-100);
    const double at_upper = -rate / std::expm1(-rate * width);
    const double at_lower = at_upper * std::exp(-rate * width);
    const double inset =
        rate * width < 1e-3 ? width / 2 : 1 / rate - (at_lower > 0 ? width * at_lower / rate : 0);
    return {normal.log_density(upper) - std::log(at_upper), upper - inset, inset * inset, at_lower,
            at_upper};
  }
  const double mass = normal.mass(lower, upper);
  const double at_lower = std::exp(normal.log_density(lower)) / mass;
  const double at_upper = std::exp(normal.log_density(upper)) / mass;
  const double mean = at_lower - at_upper;
  const double edges =
      (at_lower > 0 ? lower * at_lower : 0) - (at_upper > 0 ? upper * at_upper : 0);
  // The log of a mass near 1 keeps the digits that tell two such masses apart.
  const double log_mass =
      mass < 0.999 ? std::log(mass)
                   : std::log1p(-normal.mass(-infinity, lower) - normal.mass(upper, infinity));
  return {log_mass, mean, 1 + edges - mean * mean, at_lower, at_upper};
}

}  // namespace coarea::detail::fibres
