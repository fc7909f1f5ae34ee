// Proves, from the signs of its parts, that a statistic is monotone along a fibre.
#pragma once

#include <vector>

#include "pricing/own/terms.hpp"

namespace coarea::detail {

/// `rises` or `falls` only if it does so wherever it depends on the prices at all. `statistic` is
/// the code of the register `tested`.
Recipe::Course course_along(const Dynamics& dynamics, const Program& program, const Code& statistic,
                            Register tested, const Aim& aim);

/// For each register, whether one fibre is sure to cross all of a comparison's boundary: every
/// price moves it the same way, or it is a sum of log-prices.
std::vector<bool> served_by_one_fibre(const Program& program);

}  // namespace coarea::detail
