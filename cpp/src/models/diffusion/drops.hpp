// A cash dividend, as a map of the masses on a grid of prices. What falls below the grid is
// absorbed by its first node.
#pragma once

#include <cstddef>
#include <vector>

#include "models/diffusion/moves.hpp"

namespace coarea::detail {

/// Shares each node's mass among its new neighbours, keeping three moments. It suits masses that
/// are still sharp and have time to spread. Only the nodes from `first` to before `end` are alive.
std::vector<Move::Entry> drop_of_points(const std::vector<double>& prices, double amount,
                                        std::size_t first, std::size_t end);

/// Moves the distribution function. It suits smooth masses, and leaves them smooth.
std::vector<Move::Entry> drop_of_density(const std::vector<double>& prices, double amount);

}  // namespace coarea::detail
