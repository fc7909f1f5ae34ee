// Importance sampling of the steps' normals, towards rare switches (see pricing/shared/rare.hpp).
#pragma once

#include "pricing/shared/plan.hpp"
#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Moves the normals by each tilt in turn, and returns the likelihood ratio. A coordinate t goes to
/// T = t + shift × a smooth step, so Sobol points keep their evenness. The ratio is T' φ(T) / φ(t).
inline Batch apply_tilts(const std::vector<Tilt>& tilts, Batch* normals) {
  Batch weight(1);
  for (const auto& [aim, start, shift] : tilts) {
    Batch t(0);
    for (std::size_t i = 0; i < aim.dual.size(); ++i) t += aim.dual[i] * normals[i];
    const Batch x = min(max((t - start) * (1 / Tilt::width), Batch(0)), Batch(1));
    const Batch move = shift * x * x * (3.0 - 2.0 * x);
    weight *= (1.0 + (6 * shift / Tilt::width) * x * (1.0 - x)) * exp(-move * (t + 0.5 * move));
    for (std::size_t i = 0; i < aim.dual.size(); ++i) normals[i] += aim.direction[i] * move;
  }
  return weight;
}

}  // namespace coarea::detail::COAREA_TARGET
