#pragma once

#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Takes a derivative in the lanes where an input of a maximum or minimum wins, and leaves 0 there,
/// so that a later input that ties with it gets none.
COAREA_INLINE Batch claim(const Mask& wins, Batch& unclaimed) {
  const Batch claimed = only(wins, unclaimed);
  unclaimed = only(~wins, unclaimed);
  return claimed;
}

}  // namespace coarea::detail::COAREA_TARGET
