#pragma once

#include <cstddef>
#include <vector>

#include "base/eigen.hpp"

namespace coarea::detail {

/// The leading orthonormal directions of a vector of normals. Quasi-random points set the
/// coordinates along these; pseudo-random numbers fill the rest.
struct Basis {
  /// Components are stored in tiles of this many, padded with zeros.
  static constexpr std::size_t tile = 4;

  std::size_t dim = 0;
  std::size_t count = 0;
  /// The first directions, whose coordinates are integrated at zero and take no quasi-random
  /// dimension.
  std::size_t integrated = 0;
  std::vector<double> tiles;  // [tile][direction][component in the tile]

  [[nodiscard]] std::size_t driven() const { return count - integrated; }
  double& at(std::size_t direction, std::size_t component) {
    return tiles[(component / tile * count + direction) * tile + component % tile];
  }
};

/// Up to `count` directions for interleaved Brownian motions observed on `dates`: the unit vector
/// `lead`, the motions' values after the `key_steps`, then principal components, each made
/// orthogonal to those before. The lead is first only if there are no key steps. `factors` holds
/// the unit vectors across the motions, with the variance that each explains.
Basis brownian_basis(const std::vector<double>& dates, const Eigensystem& factors,
                     const std::vector<double>& lead, std::size_t count,
                     const std::vector<std::size_t>& key_steps = {});

/// Each direction with a lower-triangular matrix applied to every step's `assets` components.
Basis correlated(Basis basis, const std::vector<double>& cholesky, std::size_t assets);

}  // namespace coarea::detail
