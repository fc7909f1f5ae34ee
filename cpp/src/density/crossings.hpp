// Where h meets the thresholds on each fibre.
#pragma once

#include "density/bundle.hpp"

namespace coarea::detail::fibres {

/// A fibre, and what is known of h along it.
struct Route {
  Fibre fibre;
  /// Of h, on a radial fibre.
  double degree = 0;
  /// dh/dt on a line, where it is a constant other than 0.
  double slope = 0;
  /// Nodes for each standard deviation, where roots must be searched for.
  int resolution = 4;

  [[nodiscard]] bool searches() const { return fibre.kind == Fibre::Kind::line && slope == 0; }
};

/// In order of fibre, then of threshold, then of t.
struct Crossings {
  NodeList nodes;
  std::vector<std::size_t> threshold;
  /// |dh/dt|: infinite at a jump, and 0 where it cannot be told. A search finds it on request.
  Vector slope;
  /// For each fibre and threshold, whether h ≤ ξ before the first crossing.
  std::vector<bool> starts_inside;

  /// Each crossing's share in the density of h: the conditional density of t over the slope.
  [[nodiscard]] Vector weights(const Bundle& bundle) const;
};

/// h at the samples, which must be finite.
Vector levels(const Function& h, const Points& x);

Crossings find_crossings(const Bundle& bundle, const Route& route, const Function& h,
                         const Vector& thresholds, bool with_slopes);

}  // namespace coarea::detail::fibres
