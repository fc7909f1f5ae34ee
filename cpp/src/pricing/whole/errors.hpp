// How far a level's figures may be from the truth, judged by those of coarser levels.
#pragma once

#include <cstddef>
#include <vector>

#include "pricing/whole/report.hpp"

namespace coarea::detail::whole {

/// How many levels in a row an estimate needs.
std::size_t levels_compared(const Problem& problem);

/// Of the first of those levels, which is the finest.
Figures errors_of(const Setting& setting, const Problem& problem, Sweep::Hidden hidden,
                  const std::vector<const Figures*>& levels);

/// Whether price, delta and gamma have settled, and rest on more than a grid's far tails.
bool is_resolved(const Setting& setting, const Problem& problem, const Figures& values,
                 const Figures& errors);

}  // namespace coarea::detail::whole
