// Samples fall inside features that the nodes along a fibre may step over. A survey of them, the
// same for every seed, settles how fine the nodes must be.
#pragma once

#include "density/heartbeat.hpp"
#include "density/laws/distribution.hpp"
#include "density/notes.hpp"

namespace coarea::detail::fibres {

/// Raises `panels`, and the scan's `resolution`, until `examine` notes no sample that contradicts
/// them or they reach their limits. `examine` must see the changes.
void refine(const Distribution& law, std::uint64_t paths, const Heartbeat& heartbeat, int& panels,
            int& resolution, const std::function<void(const Samples&, Notes&)>& examine);

/// Draws from far in a law's tails, where a function that was 0 at every sample may not be.
Draws outlying_draws(const Distribution& law);

}  // namespace coarea::detail::fibres
