// Finds each quantile roughly, on draws that are the same for every seed. The run then works at
// fixed thresholds around it, so that its blocks add up like those of any other estimate.
#pragma once

#include "density/thresholds/steering.hpp"

namespace coarea::detail::fibres {

struct Location {
  /// Whether `tail` is the probability above the quantile. It is the smaller of the two.
  bool above;
  double tail;
  /// The rough quantile, and the distance to a threshold on each side of it.
  double centre;
  double step = 0;
  /// The size of h's spread, out to here.
  double scale = 0;
  /// Whether h takes this value with positive probability, and whether it takes one near by.
  bool atom = false;
  bool near_atom = false;
};

struct Located {
  std::vector<Location> locations;  // by level
  /// Each part's thresholds are the centres of its levels.
  std::vector<Part> parts;
  std::vector<std::string> warnings;
};

/// `problem` has a density.
Located locate(const Problem& problem, const Reals& levels, const Mapping& mapping,
               const std::function<void()>& poll);

/// Whether h grows as fast as its upper tail thins, far out in the law's normals.
bool has_infinite_mean(const Problem& problem);

}  // namespace coarea::detail::fibres
