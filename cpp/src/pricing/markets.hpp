// Any model, read or changed through the fields that models have in common.
#pragma once

#include <vector>

#include "coarea/models.hpp"

namespace coarea::detail {

std::vector<double> spots_of(const Model& model);

}  // namespace coarea::detail
