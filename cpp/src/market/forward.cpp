#include "market/forward.hpp"

#include <algorithm>
#include <cmath>

#include "market/limits.hpp"
#include "market/ramps.hpp"

namespace coarea::detail {

Forward::Forward(double spot_, const Curve& rate_, const Curve& dividend_,
                 const std::vector<CashDividend>& cash_, double decrement_)
    : spot(spot_),
      rate(Ramps::integral(rate_)),
      dividend(Ramps::integral(dividend_)),
      cash(cash_),
      decrement(decrement_) {
  require_price("spot", spot);
  Ramps::check("rate", rate_);
  Ramps::check("dividend", dividend_);
  require_within("decrement", decrement, 0, max_amount);
  require_within("the number of cash_dividends", static_cast<double>(cash.size()), 0,
                 max_cash_dividends);
  for (const CashDividend& paid : cash) {
    require_within("each time in cash_dividends", paid.time, -max_years, max_years);
    require_within("each amount in cash_dividends", paid.amount, 0, max_amount);
  }
}

double Forward::log_gross(double time) const {
  return std::log(spot) + rate.at(time) - dividend.at(time);
}

double Forward::net_share(double time) const {
  double share = 1;
  for (const CashDividend& paid : cash) {
    if (paid.time > same_date && paid.time <= time + same_date)
      share -= paid.amount * std::exp(-log_gross(paid.time));
  }
  return share;
}

std::vector<CashDividend> Forward::drops() const {
  auto sorted = cash;
  std::stable_sort(sorted.begin(), sorted.end(),
                   [](const auto& a, const auto& b) { return a.time < b.time; });
  std::vector<CashDividend> merged;
  for (const CashDividend& paid : sorted) {
    if (paid.time <= same_date) continue;
    if (merged.empty() || paid.time > merged.back().time + same_date) {
      merged.push_back(paid);
    } else {
      merged.back().amount += paid.amount;
    }
  }
  return merged;
}

bool Forward::operator==(const Forward& other) const {
  const auto same_ramp = [](const Ramp& a, const Ramp& b) {
    return a.times == b.times && a.values == b.values;
  };
  const auto same_cash = [](const CashDividend& a, const CashDividend& b) {
    return a.time == b.time && a.amount == b.amount;
  };
  return spot == other.spot && decrement == other.decrement && same_ramp(rate, other.rate) &&
         same_ramp(dividend, other.dividend) &&
         std::equal(cash.begin(), cash.end(), other.cash.begin(), other.cash.end(), same_cash);
}

}  // namespace coarea::detail
