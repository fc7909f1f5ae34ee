// Chooses the fibres of one boundary. Together they must cross all of it; beyond that, the choice
// only sets the variance.
#pragma once

#include <vector>

#include "pricing/own/terms.hpp"

namespace coarea::detail {

struct BoundaryFibre {
  Aim aim;
  Recipe::Course course;
};

/// For a recipe whose statistic, threshold and steps are set. Just one is sought if `alone`.
std::vector<BoundaryFibre> fibres_of(const Dynamics& dynamics, const Program& program,
                                     const Recipe& recipe, bool alone);

}  // namespace coarea::detail
