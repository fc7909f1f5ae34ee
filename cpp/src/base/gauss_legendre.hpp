#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail {

struct GaussNode {
  double place;  // in (0, 1)
  double weight;
};

/// In rising order. The weights sum to 1.
std::vector<GaussNode> gauss_legendre(std::size_t count);

}  // namespace coarea::detail
