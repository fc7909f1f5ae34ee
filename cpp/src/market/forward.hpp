#pragma once

#include <cstddef>
#include <vector>

#include "coarea/curves.hpp"
#include "coarea/surface.hpp"

namespace coarea::detail {

/// What sets an asset's forward price.
struct Forward {
  /// Checks its arguments.
  Forward(double spot, const Curve& rate, const Curve& dividend,
          const std::vector<CashDividend>& cash, double decrement = 0);

  /// The log of the forward, were there no cash dividends.
  [[nodiscard]] double log_gross(double time) const;
  /// The part of that which the cash dividends up to and at this time leave. It may be negative.
  [[nodiscard]] double net_share(double time) const;
  /// The cash dividends to come, in order of time, with those at one time added up.
  [[nodiscard]] std::vector<CashDividend> drops() const;
  bool operator==(const Forward& other) const;

  double spot;
  Ramp rate;
  Ramp dividend;
  std::vector<CashDividend> cash;  // as given
  /// Points a year that the price loses continuously, until it reaches 0.
  double decrement;
};

}  // namespace coarea::detail
