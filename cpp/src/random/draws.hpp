// Variates in plain arrays, for portable code. `targets` defines these for the CPU in use.
#pragma once

#include <cstddef>
#include <cstdint>

namespace coarea::detail {

/// Names `paths` rows of `dim` variates. Row i is a function of (seed, stream, first_path + i)
/// alone. Different streams are independent.
struct Draw {
  std::uint64_t seed;
  std::uint64_t stream;
  std::uint64_t first_path;
  std::size_t paths;
  std::size_t dim;
};

// Each writes paths × dim doubles, row by row.
void fill_uniform(const Draw& draw, double* out);  // in (0, 1)
void fill_normal(const Draw& draw, double* out);
void fill_gamma(const Draw& draw, double shape, double* out);  // scale 1
/// Normals from one replicate's Sobol points, starting at a multiple of 16. Dimensions beyond the
/// table are pseudo-random.
void fill_sobol(const Draw& draw, std::uint64_t replicate, std::uint64_t first_point, double* out);

/// Replaces each probability by its normal quantile, to 1e-10 from 1e-16 to 1 - 1e-16.
void to_normal_quantiles(double* values, std::size_t count);

}  // namespace coarea::detail
