#pragma once

#include "pricing/whole/several/layout.hpp"

namespace coarea::detail::whole {

/// Turns a step's terms into branches on its bases.
void add_branches(StepPlan& plan, const Factors& factors);

}  // namespace coarea::detail::whole
