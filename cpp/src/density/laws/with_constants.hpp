#pragma once

#include <memory>

#include "density/laws/distribution.hpp"

namespace coarea::detail::fibres {

/// Independent coordinates, of which some but not all are constant. Such a law is singular.
std::shared_ptr<const Distribution> with_constants(const std::vector<Marginal>& marginals);

}  // namespace coarea::detail::fibres
