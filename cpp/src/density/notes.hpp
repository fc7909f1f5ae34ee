#pragma once

#include <algorithm>
#include <cstdint>

#include "density/common.hpp"

namespace coarea::detail::fibres {

/// What went wrong, or nearly, on the fibres of a run.
struct Notes {
  /// Integrals whose error could show in an estimate.
  std::uint64_t unconverged = 0;
  /// Fibres on which h turned between the scan's nodes, or had no slope at a root.
  std::uint64_t irregular = 0;
  /// Turning points of h.
  std::uint64_t turns = 0;
  /// The first few distinct values at which h was constant along a fibre.
  Vector plateaus;

  /// A plateau at a fixed level is an atom, and harmless. One whose level varies from fibre to
  /// fibre holds part of the density of h, which no crossing sees.
  [[nodiscard]] bool plateaus_vary() const { return plateaus.size() > 3; }
  [[nodiscard]] bool has_plateau(double level) const {
    return std::find(plateaus.begin(), plateaus.end(), level) != plateaus.end();
  }
  void add_plateau(double level) {
    if (!plateaus_vary() && !has_plateau(level)) plateaus.push_back(level);
  }

  void merge(const Notes& other) {
    unconverged += other.unconverged;
    irregular += other.irregular;
    turns += other.turns;
    for (const double level : other.plateaus) add_plateau(level);
  }

  [[nodiscard]] std::string unconverged_warning() const {
    return "the quadrature did not converge for " + std::to_string(unconverged) +
           " integrals along fibres: the density or g is too singular or rough there, or not "
           "integrable; try another mapping or method";
  }
};

}  // namespace coarea::detail::fibres
