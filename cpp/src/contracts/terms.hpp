// The terms that several contracts share, and their checks.
#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "coarea/contracts.hpp"
#include "market/limits.hpp"

namespace coarea::detail {

/// Whether two times agree as well as single precision can hold them.
inline bool same_time(double a, double b) {
  return std::abs(a - b) <= same_date + 0.5 * std::numeric_limits<float>::epsilon() * std::abs(b);
}

inline void require_time(const char* name, double time) {
  require_within(name, time, -max_years, max_years);
}

/// A date may be repeated.
inline void require_sorted(const char* name, const std::vector<double>& dates) {
  if (dates.size() > max_dates)
    refuse(name, "at most " + text(max_dates) + " dates", static_cast<double>(dates.size()));
  for (std::size_t i = 1; i < dates.size(); ++i) {
    if (!(dates[i] >= dates[i - 1] - same_date))
      refuse(name, "sorted: after " + Message::value(dates[i - 1]) + " no earlier date", dates[i]);
  }
}

/// Bounds on a price, where 0 and infinity stand for none.
inline void require_range(double lower, double upper) {
  require_within("lower", lower, 0, max_amount);
  if (upper != std::numeric_limits<double>::infinity()) require_price("upper", upper);
  if (!(upper > lower)) refuse("upper", "above lower (" + text(lower) + ")", upper);
}

double pay_date(double maturity, const std::optional<double>& payment);

/// Refuses a count of dates that are all past, if they still decide a payment at `paid`.
void require_known_dates(const char* name, const Schedule& schedule, double maturity, double paid);

/// The checked dates of `monitoring`. A trade with a history may have none left.
std::vector<double> monitored(const Schedule& monitoring, double maturity, double paid,
                              bool may_be_empty);

/// The dates up to today, if any of them is past.
std::vector<double> so_far(const std::vector<double>& dates);

/// A call or put that is paid only `when` a condition holds.
Contract option(const Statistic& underlying, double strike, Right right, double at,
                const Condition& when = {});

}  // namespace coarea::detail
