// Turns a requested mapping into routes, after trying them on the pilot.
#pragma once

#include "density/thresholds/roots.hpp"

namespace coarea::detail::fibres {

struct Routes {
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
Routes choose_routes(const Distribution& law, const Function& h, const Reals& thresholds,
                     const Mapping& mapping, bool derivative, const std::function<void()>& poll);

}  // namespace coarea::detail::fibres
