// Puts quasi-random coordinates into a vector of normals.
#pragma once

#include "random/basis.hpp"
#include "random/sobol_table.hpp"
#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// out = sign × in + Σ coordinates[j] × direction (first + j). Both arrays hold whole tiles.
inline void add_along(const Basis& basis, std::size_t first, const Batch* coordinates, double sign,
                      const Batch* in, Batch* out) {
  const double* entry = basis.tiles.data();
  const std::size_t count = basis.count - first;
  for (const Batch* end = in + basis.dim; in < end; in += Basis::tile, out += Basis::tile) {
    Batch sums[Basis::tile];
#pragma GCC unroll 4
    for (std::size_t i = 0; i < Basis::tile; ++i) sums[i] = sign * in[i];
    entry += first * Basis::tile;
    for (std::size_t j = 0; j < count; ++j) {
#pragma GCC unroll 4
      for (Batch& sum : sums) sum = fma(*entry++, coordinates[j], sum);
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < Basis::tile; ++i) out[i] = sums[i];
  }
}

/// Sets the coordinates of `normals` along a basis: to zero for the first `zeros` directions, and
/// to `coordinates` for the rest.
inline void set_along(const Basis& basis, std::size_t zeros, const Batch* coordinates,
                      Batch* normals) {
  const double* entry = basis.tiles.data();
  const std::size_t count = basis.count;
  if (count == 0) return;
  Batch change[sobol_dimensions];
  for (std::size_t j = 0; j < count; ++j) change[j] = j < zeros ? Batch(0) : coordinates[j - zeros];
  for (const Batch* in = normals, *end = in + basis.dim; in < end; in += Basis::tile) {
    for (std::size_t j = 0; j < count; ++j) {
      Batch sum = change[j];
#pragma GCC unroll 4
      for (std::size_t i = 0; i < Basis::tile; ++i) sum = fnma(*entry++, in[i], sum);
      change[j] = sum;
    }
  }
  add_along(basis, 0, change, 1, normals, normals);
}

}  // namespace coarea::detail::COAREA_TARGET
