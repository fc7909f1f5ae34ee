#pragma once

#include "density/laws/distribution.hpp"

namespace coarea::detail::fibres {

/// A few draws that show a law's scale. They are the same for every seed, so whatever is chosen
/// from them is independent of the run, and adds no bias.
struct Pilot {
  static constexpr std::size_t size = 256;

  explicit Pilot(const Distribution& law);
  [[nodiscard]] Points points() const { return draws.view().x; }

  Draws draws;
  /// Of each coordinate.
  Reals median;
  Reals spread;
};

/// The value below which a share of the values lie.
double quantile(Reals values, double share);

}  // namespace coarea::detail::fibres
