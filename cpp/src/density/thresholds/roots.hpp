// Where h meets the thresholds on each fibre.
#pragma once

#include "density/bundle.hpp"

namespace coarea::detail::fibres {

/// A fibration, and what is known of h along it.
struct Route {
  Fibration fibration;
  /// Of h on a radial fibre, where it is homogeneous.
  double degree = 0;
  /// dh/dt on a line, where it is a constant other than 0.
  double slope = 0;
  /// Nodes for each standard deviation, where roots must be searched for.
  int resolution = 4;
  /// The resolution for an h that has shown itself monotone: a few nodes, which only bracket a
  /// root.
  static constexpr int sparse = 1;

  [[nodiscard]] bool searches() const {
    return fibration.kind != Fibration::Kind::user && slope == 0 && degree == 0;
  }
};

/// In order of fibre, then of threshold, then of t.
struct Roots {
  NodeList nodes;
  std::vector<std::size_t> threshold;
  /// |dh/dt|: infinite at a jump, and 0 where it cannot be told. A search finds it on request.
  Reals slope;
  /// For each fibre and threshold, whether h ≤ ξ before the first root.
  std::vector<bool> starts_inside;

  /// Each root's share in the density of h: the conditional density of t over the slope.
  [[nodiscard]] Reals weights(const Bundle& bundle) const;
};

/// h at the samples, which must be finite.
Reals levels(const Function& h, const Points& x);

Roots find_roots(const Bundle& bundle, const Route& route, const Function& h,
                 const Reals& thresholds, bool with_slopes);

}  // namespace coarea::detail::fibres
