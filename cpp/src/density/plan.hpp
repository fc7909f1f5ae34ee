// Turns a requested mapping into fibres, after trying them on the pilot.
#pragma once

#include "density/crossings.hpp"

namespace coarea::detail::fibres {

struct Plan {
  struct Part {
    Route route;
    /// Which of the thresholds it serves.
    std::vector<std::size_t> thresholds;
  };

  /// Two when rays serve some thresholds and cannot reach the others.
  std::vector<Part> parts;
  std::vector<std::string> warnings;
};

/// Refuses a mapping that would be biased. A `derivative` needs h to move along every fibre.
Plan make_plan(const Distribution& law, const Function& h, const Vector& thresholds,
               const Mapping& mapping, bool derivative, const std::function<void()>& poll);

}  // namespace coarea::detail::fibres
