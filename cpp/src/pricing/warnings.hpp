#pragma once

#include <string>

#include "pricing/greek_table.hpp"
#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

inline constexpr const char* short_fibre =
    "the correlation is so near to singular that no fibre moves every condition, so the Greeks may "
    "miss a jump that their error bars do not show. Compare with a difference of prices";
inline constexpr const char* early_amounts =
    "gamma has infinite variance, because an amount reads prices on dates by which the gamma "
    "clock is often nearly zero. Use method 'bump' for gamma";

inline void append_name(std::string& list, Greek greek) {
  list += (list.empty() ? "" : ", ") + name_of(greek);
}

/// What would have run otherwise, if the default is not what ran.
std::string the_default(const Plan& plan);

/// Stein's gamma divides an amount's derivative by the deviation up to its date. That has infinite
/// variance on this many first nodes, whose whole gamma clock has shape 1 or less.
std::size_t early_clock_nodes(const Plan& plan);

/// Refuses an estimate that has overflowed.
Estimate finite(const Estimate& estimate, Greek greek);

}  // namespace coarea::detail
