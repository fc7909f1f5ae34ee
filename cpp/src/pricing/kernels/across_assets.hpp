// Small matrices, applied to the assets of one step.
#pragma once

#include <vector>

#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Σ weights[j] values[j], for a count of at least one.
COAREA_INLINE Batch combination(const double* weights, const Batch* values, std::size_t count) {
  Batch sum = weights[0] * values[0];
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

}  // namespace coarea::detail::COAREA_TARGET
