#pragma once

#include <string>
#include <vector>

#include "coarea/models.hpp"

namespace coarea::detail {

/// Warnings of parameters that were probably meant in other units.
std::vector<std::string> market_slips(const Model& model);

}  // namespace coarea::detail
