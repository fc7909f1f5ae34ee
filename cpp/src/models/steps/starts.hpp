// The log-prices from which a law is solved, one for each row of its sheet.
#pragma once

#include <vector>

#include "models/curved_steps.hpp"

namespace coarea::detail {

/// Starts from `low` to `high`, closest around the centre and never more than `widest` apart.
class Starts {
 public:
  Starts(double low, double high, double centre, double width, double closest, double widest);

  /// With another between each two.
  [[nodiscard]] Starts halved() const;

  [[nodiscard]] double low() const { return low_; }
  [[nodiscard]] double high() const { return high_; }
  [[nodiscard]] double closest() const { return 1 / slope(centre_); }
  [[nodiscard]] double row_of(double x) const;
  [[nodiscard]] double slope(double x) const;

  [[nodiscard]] std::vector<double> log_prices() const;
  /// Appends Hermite's cubics through `row_of`. They level off at the ends, since gamma would miss
  /// a kink.
  CurvedSteps::Place place(std::vector<double>& places) const;

 private:
  double low_;
  double high_;
  double centre_;
  double width_;
  double dense_;
  double even_;
  double cells_;
};

}  // namespace coarea::detail
