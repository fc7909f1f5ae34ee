// One substep of Andersen's (2008) scheme for a square-root process, with its martingale
// correction. Given the start, the end v' has the exact mean m and variance ψ m².
#pragma once

#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// The shock v' / m - 1, and log E exp(u × shock) = linear + ½ log factor.
struct Shock {
  Batch value;
  Batch linear;
  Batch factor;
  // Derivatives, where asked for.
  Batch value_by_psi;
  Batch cumulant_by_u;
  Batch cumulant_by_psi;
};

/// `tail()` gives Φ(-normal).
template <bool Slopes, class Tail>
COAREA_INLINE Shock quadratic_exponential(Batch psi, Batch u, Batch normal, Tail tail) {
  constexpr double critical = 1.5;
  // v' / m = (a + bZ)², with a⁴ = 1 - ψ/2 and a² + b² = 1.
  const Batch capped = min(psi, Batch(critical));
  const Batch a2 = sqrt(1.0 - 0.5 * capped);
  const Batch b2 = select(psi < 1e-5, psi * fma(psi, 1.0 / 32, 0.25), 1.0 - a2);
  const Batch ab = sqrt(a2 * b2);
  const Batch excess_square = normal * normal - 1.0;
  // Where ψ is large, v' / m is 0, or with probability 1/w exponential of mean w = (ψ + 1) / 2.
  const Mask wide = psi > critical;
  const Batch w = 0.5 * (psi + 1.0);
  const Batch y = u * select(wide, w, 2.0 * b2);
  const Batch inverse = 1.0 / (1.0 - y);
  const Batch odds = y * inverse;

  Shock shock;
  shock.value = 2.0 * ab * normal + b2 * excess_square;
  shock.linear = u * a2 * odds - 0.5 * y;
  shock.factor = inverse;
  if constexpr (Slopes) {
    shock.value_by_psi = ((a2 - b2) * normal + ab * excess_square) / (4.0 * a2 * ab);
    shock.cumulant_by_u = odds * fma(a2, 1.0 + inverse, b2);
    shock.cumulant_by_psi = 0.5 * (u * inverse) * (u * inverse);
  }
  if (!any(wide)) return shock;

  const Batch depth = -log(w * tail());
  const Mask positive = depth > 0.0;
  const Batch moment = fma(u, inverse, 1.0);
  shock.value = select(wide, only(positive, w * depth) - 1.0, shock.value);
  shock.linear = select(wide, -u, shock.linear);
  shock.factor = select(wide, moment * moment, shock.factor);
  if constexpr (Slopes) {
    const Batch over_moment = 1.0 / moment;
    shock.value_by_psi = select(wide, only(positive, 0.5 * (depth - 1.0)), shock.value_by_psi);
    shock.cumulant_by_u = select(wide, inverse * inverse * over_moment - 1.0, shock.cumulant_by_u);
    shock.cumulant_by_psi *= select(wide, over_moment, Batch(1));
  }
  return shock;
}

}  // namespace coarea::detail::COAREA_TARGET
