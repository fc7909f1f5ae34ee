// Where one asset's nodes and substeps go.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "pricing/whole/spacing.hpp"
#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// One level's nodes, before they are bisected, and its substeps.
struct Mesh {
  std::vector<double> prices;
  /// The spot and its neighbours, if the first step starts today.
  std::vector<double> starts;
  /// By step.
  std::vector<Pace> paces;
  Sweep::Cost cost;
};

/// How many times closer than at level 0 the nodes and the substeps are.
double fineness_at(double level);
/// How many deviations the nodes reach.
double deviations_at(double level);

/// What the meshes of all levels are made from. The reach must outlive it.
class Line {
 public:
  /// Of an automaton that has steps.
  Line(const Automaton& automaton, const Reach& reach);

  /// Values also bend at these prices, on this scale.
  void add_bend(const Interval& prices, double width) { bends_.add(prices, width); }
  /// The anchors are nodes, like the levels. Throws an Obstacle.
  [[nodiscard]] Mesh at(double level, std::vector<double> anchors = {}) const;

 private:
  struct Span {
    double substeps;  // at level 0
    double watched_dates;
    double columns;
  };

  const Reach* reach_;
  Bends bends_;
  bool starts_today_;
  double first_deviation_;
  Levels first_levels_;
  std::vector<double> cuts_;
  std::array<Spread, 3> spreads_;
  std::vector<Span> spans_;
};

}  // namespace coarea::detail::whole
