#pragma once

#include "coarea/curves.hpp"

namespace coarea::detail {

/// The private members of the public curves, as functions of time.
struct Ramps {
  static const Ramp& integral(const Curve& curve) { return curve.integral_; }
  static Ramp variance(const VolCurve& curve);
  /// The derivative of that variance when every pillar's implied volatility rises alike.
  static Ramp variance_by_vol(const VolCurve& curve);

  static void check(const char* name, const Curve& curve);
  static void check(const char* name, const VolCurve& curve);
};

void require_vol(const char* name, double vol);
/// As that, but 0 is allowed. It is raised to a volatility that moves no price, but can divide.
double usable_vol(const char* name, double vol);

}  // namespace coarea::detail
