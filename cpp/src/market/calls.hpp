#pragma once

#include <vector>

#include "market/forward_equation.hpp"
#include "market/local_surface.hpp"
#include "market/taped_forward.hpp"

namespace coarea::detail {

/// Values of calls under a fitted or a flat volatility, by the forward equation, one expiry after
/// another.
class Calls {
 public:
  /// For expiries from `first` to `last`.
  Calls(const LocalSurface& surface, double first, double last);

  /// Expiries must not fall.
  void move_to(double expiry);
  [[nodiscard]] double log_forward() const { return log_forward_; }
  /// Black's volatility at that expiry. It is flat beyond the strikes whose value is discernible.
  [[nodiscard]] double implied_vol(double strike) const;

 private:
  void advance(std::vector<double>& values, double from, double to) const;
  [[nodiscard]] double time_value_at(double moneyness) const;

  const LocalSurface& surface_;
  TapedForward forward_;
  StrikeGrid grid_;
  // The state at the last end of a piece or cash dividend, and at the expiry.
  double settled_time_ = 0;
  std::vector<double> settled_;
  double expiry_ = 0;
  std::vector<double> values_;
  double log_forward_ = 0;
  double unit_ = 1;  // the forward, in units of M
  double lowest_ = 0;
  double highest_ = 0;
};

}  // namespace coarea::detail
