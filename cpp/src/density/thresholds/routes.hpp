// Turns a requested mapping into routes, after trying them on the pilot.
#pragma once

#include <optional>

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

/// One route for the thresholds near some quantiles of h, which are given by their `shares`.
Routes route_for_quantiles(const Distribution& law, const Function& h, const Reals& shares,
                           const std::function<void()>& poll);

/// A route that an optimiser keeps from one h to the next, so that it sees one smooth function.
struct HeldRoute {
  /// Of a line; empty for rays from the law's centre.
  Reals direction;
  /// On the pilot, when it was chosen.
  double cost;
};

/// For the threshold 0, where the optimiser seeks P(h ≤ 0) = `share`. It chooses anew, and sets
/// `held`, only if that is empty or has come to serve badly.
Route route_for_search(const Distribution& law, const Function& h, double share,
                       std::optional<HeldRoute>& held, const std::function<void()>& poll);

}  // namespace coarea::detail::fibres
