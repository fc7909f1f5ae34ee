// What each sample adds to an estimate.
#pragma once

#include "density/thresholds/roots.hpp"

namespace coarea::detail::fibres {

struct Problem {
  Law law;
  Function h;
  Function g;

  /// The same problem as a function of independent standard normals.
  [[nodiscard]] Problem in_normals() const;
};

/// Some thresholds of a problem, and the route that serves them.
struct Integrand {
  Problem problem;
  Route route;
  Reals levels;
  /// Whether it is the expectation, rather than its derivative in the threshold.
  bool integrates;

  /// The terms for each level: that for g = 1, and then those for g.
  [[nodiscard]] std::size_t group() const { return 1 + problem.g.width(); }
  /// A rough count of operations for each sample.
  [[nodiscard]] std::size_t work() const;
  /// A row for each sample, with a group for each level. One normaliser in `audit_every` is
  /// checked.
  [[nodiscard]] Reals terms(const Samples& samples, Notes& notes,
                            std::size_t audit_every = 8) const;
};

}  // namespace coarea::detail::fibres
