// Fits a local volatility to all the quotes at once. Any local volatility is free of arbitrage, so
// quotes that are not merely leave a miss.
#pragma once

#include <vector>

#include "market/local_surface.hpp"

namespace coarea::detail::fitting {

std::vector<Piece> fit_pieces(const Forward& forward, const Quotes& quotes);

}  // namespace coarea::detail::fitting
