// Heston's variance between the dates: where its substeps fall, and each one's constants.
#pragma once

#include "models/dynamics.hpp"

namespace coarea::detail {

/// Fills in a path's substeps, and the dynamics' drivers and step bias. A `steps_per_year` of 0
/// leaves the choice to the model's time scales.
void lay_substeps(VariancePath& path, Dynamics& dynamics, const Timeline& timeline,
                  int steps_per_year);

/// Makes the differences for vega and theta as wide as a bias of about 0.5% allows, since narrow
/// ones are noisy.
void size_bumps(VariancePath& path, const Timeline& timeline, const Focus& focus);

}  // namespace coarea::detail
