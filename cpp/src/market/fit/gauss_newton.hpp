// The objective's curvature, nearly, in a form that is solved in time linear in the expiries.
//
// Let U hold the changes in the time values at an expiry as one coefficient moves at that expiry
// and all before it. Any other change is close to U a, for a state a that follows
//
//   aₖ = aₖ₋₁ + gainₖ (cₖ - aₖ₋₁)
//
// from the changes c in the shapes. The losses are quadratic in a, so Riccati's recursion applies.
#pragma once

#include <vector>

#include "market/fit/objective.hpp"

namespace coarea::detail::fitting {

class GaussNewton {
 public:
  /// At the last point evaluated. `caution` moves the losses' curvature, from 0 to 1, towards that
  /// of reweighted least squares.
  GaussNewton(const Objective& objective, double caution);

  [[nodiscard]] Shapes solve(const Shapes& right) const;

 private:
  /// The best cₖ is root⁻ᵀ (a term from the right-hand side - by_state aₖ₋₁ + by_shape cₖ₋₁).
  struct Stage {
    Square gain;
    SquareRoot root;
    Square by_state;
    Square by_shape;
  };
  std::vector<Stage> stages_;  // from the last expiry to the first
};

/// Solves with the exact curvature, by conjugate gradients, until the residual has fallen by
/// `tolerance`. It stops early where the curvature is not positive. The response to the solution is
/// added to `response`, if that is given.
Shapes solve_exactly(const Objective& objective, const GaussNewton& near, const Shapes& right,
                     Objective::Response* response = nullptr, double tolerance = 1e-5,
                     int most_iterations = 200);

}  // namespace coarea::detail::fitting
