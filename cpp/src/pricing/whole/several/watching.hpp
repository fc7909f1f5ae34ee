// How a lattice keeps to one asset's barriers during one step.
#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "pricing/whole/form/automaton.hpp"
#include "pricing/whole/reach.hpp"

namespace coarea::detail::whole {

struct Watching {
  Watching(const Step& step, const Factors& factors, std::size_t asset, const Reach& reach,
           double level);

  /// What a term's watches come to: a table, and the prices that are open at the step's end.
  struct Place {
    std::size_t table;
    Interval at_end;
  };

  /// For each table, the watches of its passage. Many close dates are one soft wall.
  std::vector<std::vector<Watch>> tables;
  std::map<Id, Place> places;
  /// The most dates that a passage stops at.
  std::size_t dates = 0;
  /// Of the softest wall.
  double softness = 0;
};

}  // namespace coarea::detail::whole
