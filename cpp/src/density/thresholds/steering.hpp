// A rare threshold is met by few fibres, or only far out. In terms of the law's normals, the fibres
// become lines that point at the rare region, and the samples shift across them towards it.
#pragma once

#include "density/heartbeat.hpp"
#include "density/thresholds/terms.hpp"

namespace coarea::detail::fibres {

/// A mixture of normal laws about several centres, drawn in place of the standard one.
struct Mixture {
  std::vector<Reals> centres;
  Reals shares;
  /// The unit vector along the fibres. Across it, the first centre's law has this deviation.
  Reals axis = {};
  double narrowing = 1;

  /// Of a normal law, with each draw's likelihood ratio.
  [[nodiscard]] Draws draw(const Distribution& law, const Lot& lot, Reals& ratios) const;
};

/// Some of the caller's thresholds, and how they are estimated.
struct Part {
  Integrand integrand;
  /// Where each of its levels is among the caller's.
  std::vector<std::size_t> positions;
  std::optional<Mixture> mixture = {};
  /// Whether the probability is near 1, so that the mixture samples what it lacks of 1.
  bool complement = false;
  /// Without a mixture, the deviation that is drawn for the law's first normal.
  double widening = 1;

  /// With each draw's likelihood ratio.
  [[nodiscard]] Draws draw(const Lot& lot, Reals& ratios) const;
};

/// Moves the thresholds that are served better so from `parts` into new parts, one for each tail.
/// Plain fibres whose weights have a squared coefficient of variation below `tolerated` may stay.
void steer_to_rare_thresholds(std::vector<Part>& parts, const Heartbeat& heartbeat,
                              double tolerated = 2);

}  // namespace coarea::detail::fibres
