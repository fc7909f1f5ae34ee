// The boundaries and switches of a graph (see rare.hpp), linearised about the central path.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "pricing/shared/aim.hpp"

namespace coarea::detail {

/// How many deviations of the normals away something lies, and in which direction if that is known.
struct Distance {
  double deviations = HUGE_VAL;
  std::shared_ptr<const Aim> aim;
  double unit = 0;  // what one deviation closes of the gap

  bool operator<(const Distance& other) const { return deviations < other.deviations; }
};

/// By asset.
struct Nearest {
  /// The nearest boundary or switch that the asset takes part in.
  std::vector<Distance> event;
  std::vector<double> switch_only;
  /// The nearest tie between limits that a singular correlation binds together, for any asset.
  double bound_tie = HUGE_VAL;
};

/// A crossing as Σ weight × node + a constant = 0.
struct Plane {
  std::vector<Graph::Weighted> nodes;
  double height = 0;  // on the central path
  double sd = 1;
  double slope = 1;  // along the fibre

  [[nodiscard]] double deviations() const { return std::abs(height) / sd; }
};

/// By limit; those of gates and infinities have no nodes.
std::vector<Plane> planes_of(const SharedPlan& plan, const Spread& nodes);

/// A switch that would take long to measure is taken to be near.
Nearest nearest_events(const SharedPlan& plan, const Spread& nodes,
                       const std::vector<Plane>& planes);

}  // namespace coarea::detail
