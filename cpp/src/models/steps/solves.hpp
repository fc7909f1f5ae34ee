// A chain's adjoint, on one window of its nodes. It takes the substeps of
// models/diffusion/moves.hpp, whose own adjoint adds up its columns; here each set stays apart.
// `targets` defines it for the CPU in use.
#pragma once

#include <cstddef>

#include "models/steps/sets.hpp"

namespace coarea::detail {

/// Equal substeps.
struct Solves {
  /// A row of the factors of 1 - pole G dt = L D U: -L's entry, 1 / D's and -U's.
  struct Factors {
    double lower;
    double inverse;
    double upper;
  };

  const Factors* factors;
  std::size_t nodes;
  std::size_t substeps;
  /// The result of every solve, in order: three for each substep, each with every node.
  double* stages;
};

/// Carries the values to the start. It adds the derivatives of Σ masses × values in pole × dt times
/// each node's rate up and rate down, which alternate in `by_rate`. `values` has room for as many
/// nodes again.
void solve_back(const Solves& solves, Sets* values, Sets* by_rate);

}  // namespace coarea::detail
