// Gamma and theta with every quote held at its implied volatility, strike and expiry date.
#pragma once

#include <vector>

#include "pricing/legs.hpp"

namespace coarea::detail {

/// With no smile it is gamma. Otherwise it is a central difference of `delta_sticky_strike` across
/// moved spots.
class StickyGamma {
 public:
  struct Bump {
    double size;
    double truncation;  // its error, as a share of gamma
  };

  /// Asks the first leg for what it needs, and adds its own.
  explicit StickyGamma(std::vector<Leg>& legs);
  void add_to(Greeks& greeks, const std::vector<Greeks>& legs) const;

 private:
  std::size_t first_leg_;
  std::vector<Bump> bumps_;  // of each spot; none without a smile
};

/// Theta holds the local volatility, under which each quote's implied volatility drifts as time
/// passes. The vega buckets take that drift out again.
class StickyTheta {
 public:
  explicit StickyTheta(std::vector<Leg>& legs);
  void add_to(Greeks& greeks, const std::vector<Greeks>& legs) const;

 private:
  std::vector<double> drifts_;  // a year, by bucket; none if every volatility is one number
  std::size_t leg_ = 0;         // its own, if a fit's buckets would not serve
  bool fitted_ = false;
};

}  // namespace coarea::detail
