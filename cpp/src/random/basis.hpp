#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail {

/// The leading orthonormal directions of a vector of normals. Quasi-random points set the
/// coordinates along these; pseudo-random numbers fill the rest.
struct Basis {
  /// Directions are stored in interleaved groups of this many, padded with zeros.
  static constexpr std::size_t group = 4;

  std::size_t dim = 0;
  std::size_t count = 0;
  std::vector<double> groups;  // [group][component][direction in the group]
};

/// Up to `count` directions for `assets` interleaved Brownian motions observed on `dates`: first
/// the unit vector `lead` unless it is empty, then their principal components orthogonal to it.
Basis brownian_basis(const std::vector<double>& dates, std::size_t assets,
                     const std::vector<double>& lead, std::size_t count);

}  // namespace coarea::detail
