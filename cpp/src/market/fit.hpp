// Fits a local volatility to quotes, one expiry after another. Any local volatility is free of
// arbitrage, so quotes that are not merely leave a miss.
#pragma once

#include <vector>

#include "market/local_surface.hpp"

namespace coarea::detail {

/// These read only the surface's forward and quotes.
std::vector<Piece> fit_pieces(const LocalSurface& surface);
/// The scale of the grid and the penalties. It is rounded, so that it has no derivative.
double typical_vol(const LocalSurface& surface);
double reach_of_fit(const LocalSurface& surface);

/// By the implicit function theorem, at the surface's pieces.
Sensitivity differentiate_fit(const LocalSurface& surface);

}  // namespace coarea::detail
