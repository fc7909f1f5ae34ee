#pragma once

namespace coarea::detail::fibres {

/// The standard normal law on an interval, however far out. It guides the order and the tilt, which
/// cannot bias an estimate, so its far tail is an approximation.
struct Truncated {
  double log_mass;
  double mean;
  double variance;
  /// The density at each end.
  double at_lower;
  double at_upper;

  static Truncated between(double lower, double upper);
};

}  // namespace coarea::detail::fibres
