// Draws a run in blocks, on threads, and merges their moments in a fixed order.
#pragma once

#include <functional>

#include "coarea/sampling.hpp"
#include "density/laws/distribution.hpp"
#include "density/notes.hpp"
#include "runtime/moments.hpp"

namespace coarea::detail::fibres {

struct Tally {
  std::vector<Moments> columns;
  /// If set, columns come in groups of this size, and `cross` holds each one's sum of centred
  /// products with the first of its group.
  std::size_t group = 0;
  Vector cross;
  Notes notes;

  /// Takes the moments of `count` rows, and their cross terms if `group` is set.
  void read(const Vector& rows, std::size_t count);
  void merge(const Tally& other);
};

/// `work` is a rough count of operations for each sample; it keeps each call of `tally` short.
Tally simulate(const Distribution& law, const Sampling& sampling, std::size_t work,
               const std::function<Tally(const Samples&)>& tally);

/// The plain sample mean of g.
DensityEstimate sample_mean(const Law& law, const Function& g, const Sampling& sampling);

/// Whether a handful of samples hold an error that is more than numerical noise.
bool unreliable(const Moments& moments);

/// Refuses an estimate that has overflowed.
Estimate finite(const Estimate& estimate);

}  // namespace coarea::detail::fibres
