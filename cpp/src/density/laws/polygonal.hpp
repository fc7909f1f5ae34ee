// Along a line or a ray, a product of uniform and triangular densities is a polynomial between the
// modes. Gauss–Legendre quadrature is exact on each part.
#pragma once

#include "density/laws/distribution.hpp"

namespace coarea::detail::fibres {

/// Gives a profile, whose limits are set, its normalised density and its masses. False, with no
/// change, unless all the `moving` marginals are of these kinds and the degree is moderate.
bool make_polygonal(const std::vector<Marginal>& marginals, const std::vector<std::size_t>& moving,
                    const Points& x, const Fibration& fibration, Profile& profile);

}  // namespace coarea::detail::fibres
