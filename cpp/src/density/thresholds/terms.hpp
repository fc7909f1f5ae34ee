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
  /// The same problem under a law that is not singular. Such a law takes only the automatic
  /// mapping.
  [[nodiscard]] Problem with_density(const Mapping& mapping = {}) const;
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

/// An integrand's fibres through some samples, and their roots, for estimates that need both the
/// derivative and the probability.
struct Crossings {
  Crossings(const Integrand& integrand, const Samples& samples, Notes& notes);

  /// The terms of the derivative, laid out as `Integrand::terms` does.
  [[nodiscard]] Reals derivatives(const Function& g) const;
  /// Where h is above one level, or else at most that level.
  [[nodiscard]] Pieces region(std::size_t level, bool above) const;
  /// The probability of that, on each fibre.
  [[nodiscard]] Reals masses(std::size_t level, bool above) const;

  std::size_t levels;
  Bundle bundle;
  Roots roots;

 private:
  /// The roots' positions, for each level.
  std::vector<std::vector<std::size_t>> by_level_;
};

}  // namespace coarea::detail::fibres
