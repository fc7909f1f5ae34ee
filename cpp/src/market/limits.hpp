// Limits on times and amounts that models and contracts share.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/check.hpp"

namespace coarea::detail {

inline constexpr std::size_t max_dates = 10'000;
inline constexpr std::size_t max_assets = 16;
inline constexpr std::size_t max_cash_dividends = 1000;
inline constexpr std::size_t max_quotes = 20'000;
inline constexpr std::size_t max_expiries = 128;
inline constexpr double max_years = 100;
/// Dates closer than this are one date, so that 3 × 0.1 and 0.3 agree. It is 3 milliseconds.
inline constexpr double same_date = 1e-10;
inline constexpr double max_amount = 1e15;

/// A spot, strike or barrier.
inline void require_price(const char* name, double value) {
  require_positive(name, value);
  require_within(name, value, 1 / max_amount, max_amount);
}

inline void require_amount(const char* name, double value) {
  require_within(name, value, -max_amount, max_amount);
}

inline void require_future(const char* name, double date) {
  require_positive(name, date);
  require_within(name, date, 100 * same_date, max_years);
}

inline void require_increasing(const std::string& name, const std::vector<double>& dates) {
  if (dates.size() > max_dates) {
    refuse(name, "at most " + text(max_dates) + " dates", static_cast<double>(dates.size()));
  }
  for (std::size_t i = 1; i < dates.size(); ++i) {
    if (!(dates[i] > dates[i - 1] + same_date)) {
      refuse(name, "sorted and distinct: after " + Message::value(dates[i - 1]) + " a later date",
             dates[i]);
    }
  }
}

}  // namespace coarea::detail
