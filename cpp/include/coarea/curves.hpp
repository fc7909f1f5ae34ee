// Term structures. Forward rates and variances are constant between pillars and after the last.
#pragma once

#include <utility>
#include <vector>

namespace coarea {
namespace detail {

/// A piecewise linear function of time through the origin.
struct Ramp {
  std::vector<double> times;
  std::vector<double> values;

  [[nodiscard]] double at(double time) const;
  /// From the left at a pillar.
  [[nodiscard]] double slope(double time) const;
};

struct Ramps;

}  // namespace detail

/// A continuously compounded rate or dividend yield. A number converts to a flat curve.
class Curve {
 public:
  Curve(double flat = 0) : integral_{{1.0}, {flat}} {}
  static Curve from_zero_rates(const std::vector<double>& times, const std::vector<double>& rates);
  static Curve from_discount_factors(const std::vector<double>& times,
                                     const std::vector<double>& factors);

 private:
  friend struct detail::Ramps;
  detail::Ramp integral_;
};

/// Implied volatility by expiry. A number converts to a flat curve.
class VolCurve {
 public:
  VolCurve(double flat = 0) : times_{1.0}, vols_{flat} {}
  static VolCurve from_implied(const std::vector<double>& times, const std::vector<double>& vols);

 private:
  friend struct detail::Ramps;
  std::vector<double> times_;
  std::vector<double> vols_;
};

}  // namespace coarea
