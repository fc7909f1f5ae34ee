// Contracts whose payments depend on a running total.
#include <algorithm>

#include "base/units.hpp"
#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "contracts/terms.hpp"

namespace coarea {
namespace {

using namespace detail;

/// A floor and a cap, which may be infinite.
class Collar {
 public:
  Collar(const char* floor_name, double floor, const char* cap_name, double cap)
      : floor_(floor), cap_(cap) {
    if (floor != -unbounded) require_amount(floor_name, floor);
    if (cap != unbounded) require_amount(cap_name, cap);
    if (cap < floor)
      refuse(cap_name, std::string("at least ") + floor_name + " (" + text(floor) + ")", cap);
  }

  Statistic operator()(Statistic value) const {
    if (floor_ != -unbounded) value = maximum({value, floor_});
    return cap_ == unbounded ? value : minimum({value, cap_});
  }

 private:
  double floor_;
  double cap_;
};

}  // namespace

Cliquet::operator Contract() const {
  const double at = pay_date(maturity, payment);
  const Collar local("local_floor", local_floor, "local_cap", local_cap);
  const Collar global("global_floor", global_floor, "global_cap", global_cap);
  require_amount("notional", notional);
  require_time("start", start);
  const auto dates = Blocks::dates("monitoring", monitoring, maturity, start);
  if (dates.empty() && past.empty()) refuse("monitoring", "at least one date", 0);
  if (start > maturity) require_known_dates("monitoring", monitoring, maturity, at);
  if (reference) {
    require_price("reference", *reference);
    if (start > same_date) refuse("start", "today or earlier if there is a reference", start);
  } else if (!dates.empty() && dates[0] < start - same_date && at >= -same_date) {
    refuse("start", "on or before the first monitoring date (" + Message::value(dates[0]) + ")",
           start);
  }
  require_within("the number of past returns", static_cast<double>(past.size()), 0, max_dates);

  node::Terms returns;
  for (const double earlier : past) {
    require_within("past", earlier, -1, max_amount);
    returns.push_back({1, Blocks::expression(local(earlier))});
  }
  Statistic opening = reference ? Statistic(*reference) : price(std::min(start, maturity), asset);
  for (const Statistic& closing : prices(dates, asset)) {
    returns.push_back({1, Blocks::expression(local(closing / opening - 1))});
    opening = closing;
  }
  Contract cliquet = pay(global(Blocks::wrap(node::sum(0, std::move(returns)))), at);
  Slips slips(Blocks::slips(cliquet));
  slips.share("local_floor", {local_floor});
  slips.share("local_cap", {local_cap});
  slips.share("past", past);
  return notional * std::move(cliquet);
}

TargetRedemption::operator Contract() const {
  const auto dates = monitored(monitoring, maturity, maturity + payment_lag, false);
  require_within("strike", strike, 0, max_amount);
  require_price("target", target);
  require_within("leverage", leverage, 0, 100);
  require_amount("notional", notional);
  require_within("accrued", accrued, 0, max_amount);
  require_within("payment_lag", payment_lag, 0, max_years - maturity);

  Contract flows;
  Statistic gains = accrued;
  for (const double date : dates) {
    const Statistic fixing = price(date, asset);
    const Statistic move = right == Right::call ? fixing - strike : strike - fixing;
    const Statistic gain = maximum({move, 0.0});
    const Statistic amount = leverage * move + (1 - leverage) * gain;
    // Gains never fall, so no earlier date need be tested. Each payment then has its own boundary,
    // whose jump is that payment alone.
    const Statistic later_gains = gains + gain;
    flows += pay(last_fixing == LastFixing::capped ? minimum({amount, target - gains}) : amount,
                 date + payment_lag,
                 (last_fixing == LastFixing::nothing ? later_gains : gains) < target);
    gains = later_gains;
  }
  Slips(Blocks::slips(flows)).payment_lag(payment_lag);
  return notional * std::move(flows);
}

}  // namespace coarea
