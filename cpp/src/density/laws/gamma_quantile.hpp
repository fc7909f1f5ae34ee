#pragma once

#include <cstddef>
#include <vector>

namespace coarea::detail::fibres {

/// The log of a gamma law's quantile at Φ(z), as a function of z, to about 1e-10. It is smooth, so
/// a table of quintic Hermite pieces serves.
class GammaQuantile {
 public:
  /// Beyond `reach` deviations, which is at most 37, it is constant.
  GammaQuantile(double shape, double reach);

  [[nodiscard]] double log_at(double z) const;

 private:
  /// With derivatives in units of the table's step.
  struct Knot {
    double value;
    double slope;
    double bend;
  };

  double reach_;
  std::vector<Knot> knots_;
};

}  // namespace coarea::detail::fibres
