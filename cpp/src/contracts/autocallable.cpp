#include <algorithm>
#include <cmath>
#include <limits>

#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "market/limits.hpp"

namespace coarea {
namespace {

using namespace detail;

// Memory makes the number of cash flows quadratic in this.
constexpr std::size_t max_call_dates = 120;
constexpr double no_call = std::numeric_limits<double>::infinity();

void check(const Autocallable& note, std::size_t dates) {
  require_within("the number of monitoring dates", static_cast<double>(dates), 1, max_call_dates);
  require_within("the number of reference fixings", static_cast<double>(note.reference.size()), 1,
                 max_assets);
  for (const double fixing : note.reference) require_price("reference", fixing);
  if (note.call_levels.size() != 1 && note.call_levels.size() != dates) {
    refuse("call_levels", "one level, or one for each of the " + std::to_string(dates) + " dates",
           static_cast<double>(note.call_levels.size()));
  }
  for (const double level : note.call_levels) {
    if (level != no_call) require_price("call_levels", level);
  }
  require_within("coupon", note.coupon, 0, 100);
  require_within("coupon_level", note.coupon_level, 0, 100);
  require_within("knock_in", note.knock_in, 0, 100);
  require_within("strike", note.strike, 0.01, 100);
  require_amount("notional", note.notional);
  require_within(note.memory ? "missed_coupons" : "missed_coupons (without memory)",
                 note.missed_coupons, 0, note.memory ? max_dates : 0);
  require_within("payment_lag", note.payment_lag, 0, max_years - note.maturity);
}

Statistic worst(const std::vector<double>& reference, const std::vector<double>& dates) {
  std::vector<Statistic> performances;
  for (const double date : dates) {
    for (std::size_t asset = 0; asset < reference.size(); ++asset) {
      performances.push_back(price(date, asset) / reference[asset]);
    }
  }
  return minimum(performances);
}

Condition knock_in_event(const Autocallable& note, double last) {
  auto watched = note.knock_in_monitoring ? Blocks::dates("knock_in_monitoring",
                                                          *note.knock_in_monitoring, note.maturity)
                                          : std::vector<double>{last};
  if (note.knocked_in) return {};
  if (watched.empty()) refuse("knock_in_monitoring", "at least one date", 0);
  return worst(note.reference, watched) < note.knock_in;
}

}  // namespace

Autocallable::operator Contract() const {
  const auto dates = Blocks::dates("monitoring", monitoring, maturity);
  check(*this, dates.size());
  Contract note;
  Condition alive;
  std::vector<Condition> coupon_missed;
  Statistic performance;
  for (std::size_t i = 0; i < dates.size(); ++i) {
    const bool last = i + 1 == dates.size();
    const double at = (last ? maturity : dates[i]) + payment_lag;
    const double call_level = call_levels[call_levels.size() == 1 ? 0 : i];
    const double coupon_trigger = std::min(coupon_level, call_level);
    performance = worst(reference, {dates[i]});

    // Date j's coupon is paid on date i if every date from j until then missed the trigger.
    Condition due = alive & (performance >= coupon_trigger);
    for (std::size_t j = i;; --j) {
      note += pay(coupon * (j == 0 ? 1 + missed_coupons : 1), at, due);
      if (j == 0 || !memory) break;
      due = due & coupon_missed[j - 1];
    }
    coupon_missed.push_back(performance < coupon_trigger);

    if (last) note += pay(1, at, alive);
    if (call_level == no_call) continue;
    if (!last) note += pay(1, at, alive & (performance >= call_level));
    alive = alive & (performance < call_level);
  }
  note += pay(performance / strike - 1, maturity + payment_lag,
              alive & knock_in_event(*this, dates.back()) & (performance < strike));
  return notional * note;
}

}  // namespace coarea
