// What the kernels of chance constraints read. `targets` defines their workers for the CPU in use.
#pragma once

#include <cstddef>
#include <cstdint>

#include "density/laws/gamma_quantile.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail::fibres {

inline constexpr std::size_t largest_kernel_block = 2048;

struct KernelInput {
  std::uint64_t seed = 0;
  bool sobol = true;
  std::size_t rows = 0;
  std::size_t stages = 0;
  /// As in a `Triangle`.
  const std::size_t* starts = nullptr;
  const double* loadings = nullptr;
  const double* lower = nullptr;
  const double* upper = nullptr;
  /// Null for a normal law.
  const GammaQuantile* gamma = nullptr;
  bool needs_loading_slopes = true;
};

/// Each row is divided by its last loading. The outputs are the weight and the sum of the sizes of
/// its derivatives. The sums are its derivatives in the upper bounds and in the lower bounds, then
/// minus those in the loadings; but not beyond a stage's own variable for its first row.
struct Chain : KernelInput {
  const double* shift = nullptr;
  const double* slope = nullptr;
  /// 1 over each row's last loading, in size.
  const double* steepness = nullptr;
  /// With y the log of a gamma variate, the radius is s = exp(y / 2 + log_radius). The weight
  /// starts as exp(log_factor + power y + eʸ - shape s²), less its last two terms if `shape` is 0.
  double log_radius = 0;
  double log_factor = 0;
  double power = 0;
  double shape = 0;
};

/// One finite bound of a row, as sign × (loadings · z) ≤ distance.
struct Face {
  std::size_t row;
  double sign;
  double distance;
  /// Of the row's law at the distance, over the sum of the faces' tails.
  double density;
  double tail;
};

/// The output is how much the sum of the tails overstates the probability of failure. The sums are
/// for each face the paths on which another row blocks it, then those paths' sums of z across it.
struct Failures : KernelInput {
  const Face* faces = nullptr;
  std::size_t face_count = 0;
  const double* correlations = nullptr;
  double df = 0;
};

}  // namespace coarea::detail::fibres

namespace coarea::detail {

Worker* new_chain_worker(const fibres::Chain& chain);
Worker* new_failures_worker(const fibres::Failures& failures);

}  // namespace coarea::detail
