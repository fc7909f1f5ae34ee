#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "base/tape.hpp"
#include "coarea/curves.hpp"
#include "coarea/surface.hpp"

namespace coarea::detail {

/// Quotes need payments to leave this share of the forward. Where a decrement later leaves less,
/// the smile stays where it was.
inline constexpr double least_net_share = 0.01;

/// What sets an asset's forward price.
struct Forward {
  /// Checks its arguments.
  Forward(double spot, const Curve& rate, const Curve& dividend,
          const std::vector<CashDividend>& cash, double decrement = 0);

  /// The log of the forward, were there no cash dividends and no decrement.
  [[nodiscard]] double log_gross(double time) const;
  /// The part of that which they leave, up to and at this time. It may be negative.
  [[nodiscard]] double net_share(double time) const;
  /// The part that the decrement takes, ∫ decrement / gross dt, for a given `log_gross`.
  [[nodiscard]] Taped decrement_share(const Taped& time,
                                      const std::function<Taped(const Taped&)>& gross) const;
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
