// Small matrices, applied to the assets of one step.
#pragma once

#include <type_traits>
#include <vector>

#include "market/limits.hpp"
#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Σ weights[j] values[j], for a count of at least one.
COAREA_INLINE Batch combination(const double* weights, const Batch* values, std::size_t count) {
  Batch sum = weights[0] * values[0];
#pragma GCC unroll 2
  for (std::size_t j = 1; j < count; ++j) sum += weights[j] * values[j];
  return sum;
}

/// out = matrix × in, for each step's vector over the assets.
inline void apply_by_step(const std::vector<double>& matrix, std::size_t assets, std::size_t size,
                          const Batch* in, Batch* out) {
  for (std::size_t first = 0; first < size; first += assets) {
    for (std::size_t i = 0; i < assets; ++i)
      out[first + i] = combination(&matrix[i * assets], in + first, assets);
  }
}

/// Calls action(room) with a constant that is the number of assets, or else the most there can be.
template <class Action>
COAREA_INLINE void with_room_for(std::size_t assets, Action action) {
  if (assets == 1) return action(std::integral_constant<std::size_t, 1>());
  if (assets == 3) return action(std::integral_constant<std::size_t, 3>());
  action(std::integral_constant<std::size_t, max_assets>());
}

}  // namespace coarea::detail::COAREA_TARGET
