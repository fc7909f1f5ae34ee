#include "market/forward.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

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
  if (decrement > 0)
    share -= decrement_share(time, [&](const Taped& at) { return log_gross(at.value); }).value;
  for (const CashDividend& paid : cash) {
    if (paid.time > same_date && paid.time <= time + same_date)
      share -= paid.amount * std::exp(-log_gross(paid.time));
  }
  return share;
}

// Between pillars the growth is constant, and the mean of exp(-g s) over (0, 1) is (1 - e^-g) / g.
Taped Forward::decrement_share(const Taped& time,
                               const std::function<Taped(const Taped&)>& gross) const {
  if (decrement == 0) return 0.0;
  std::vector<double> pillars;
  std::set_union(rate.times.begin(), rate.times.end() - 1, dividend.times.begin(),
                 dividend.times.end() - 1, std::back_inserter(pillars));
  Taped total;
  Taped start;
  Taped before = gross(start);
  for (std::size_t i = 0;; ++i) {
    const bool last = i == pillars.size() || pillars[i] >= time.value;
    const Taped end = last ? time : pillars[i];
    const Taped after = gross(end);
    const Taped growth = after - before;
    const double g = growth.value;
    const bool small = std::abs(g) < 1e-5;
    const double mean = small ? 1 - g / 2 + g * g / 6 : -std::expm1(-g) / g;
    const Taped factor = growth.mapped(mean, small ? g / 3 - 0.5 : (std::exp(-g) - mean) / g);
    total = total + (end - start) * exp(-1.0 * before) * factor;
    if (last) return decrement * total;
    start = end;
    before = after;
  }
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
