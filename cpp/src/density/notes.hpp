#pragma once

#include <algorithm>
#include <cstdint>

#include "density/common.hpp"

namespace coarea::detail::fibres {

/// What went wrong, or nearly, on some fibres.
struct Notes {
  /// Integrals whose error could show in an estimate.
  std::uint64_t unconverged = 0;
  /// Fibres on which h turned between the scan's nodes, or had no slope at a root.
  std::uint64_t irregular = 0;
  /// Samples that lie on the other side of a threshold than their fibre's roots say.
  std::uint64_t misplaced = 0;
  /// Samples at which g is not what the quadrature's nodes around them suggest.
  std::uint64_t overlooked = 0;
  /// Normalisers that were found again on other nodes, and those that then differed.
  std::uint64_t audited = 0;
  std::uint64_t disputed = 0;
  /// The values of h at its turning points.
  Reals turns;
  /// The first few distinct values at which h was constant along a fibre.
  Reals plateaus;

  /// A plateau at a fixed level is an atom, and harmless. One whose level varies from fibre to
  /// fibre holds part of the density of h, which no root sees.
  [[nodiscard]] bool plateaus_vary() const { return plateaus.size() > 3; }
  [[nodiscard]] bool has_plateau(double level) const {
    return std::find(plateaus.begin(), plateaus.end(), level) != plateaus.end();
  }
  void add_plateau(double level) {
    if (!plateaus_vary() && !has_plateau(level)) plateaus.push_back(level);
  }

  /// The driver carries notes as this many plain sums. They keep the number of distinct plateaus,
  /// but not their levels.
  static constexpr std::size_t sums = 38;
  void add_to(double* totals) const;
  static Notes from(const double* totals);

  /// Those about the quadrature.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// Adds those, and those about roots, for a run of so many paths.
  void warn(std::uint64_t paths, bool derivative, std::vector<std::string>& found) const;
};

}  // namespace coarea::detail::fibres
