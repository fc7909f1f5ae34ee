#include <algorithm>

#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "contracts/terms.hpp"

namespace coarea {
namespace {

using namespace detail;

// One value for each date, from one or from that many.
std::vector<double> for_each_date(const char* name, std::vector<double> values, std::size_t dates) {
  if (values.size() != 1 && values.size() != dates) {
    refuse(name, "one value, or one for each of the " + std::to_string(dates) + " dates",
           static_cast<double>(values.size()));
  }
  values.resize(dates, values[0]);
  return values;
}

std::size_t asset_of_reference(const Autocallable& note, std::size_t i) {
  return note.assets.empty() ? i : note.assets[i];
}

void require_one_asset_for_each_reference(const Autocallable& note) {
  if (!note.assets.empty() && note.assets.size() != note.reference.size()) {
    refuse("assets", "one for each of the " + std::to_string(note.reference.size()) + " references",
           static_cast<double>(note.assets.size()));
  }
  for (const std::size_t asset : note.assets) {
    require_within("assets", static_cast<double>(asset), 0, max_assets - 1);
    if (std::count(note.assets.begin(), note.assets.end(), asset) > 1)
      refuse("assets", "distinct", static_cast<double>(asset));
  }
}

struct Terms {
  std::vector<double> dates;
  std::vector<double> call_levels;
  std::vector<double> coupons;
  std::vector<double> coupon_levels;
};

Terms checked(const Autocallable& note) {
  Terms terms;
  terms.dates = Blocks::dates("monitoring", note.monitoring, note.maturity);
  const std::size_t dates = terms.dates.size();
  require_within("the number of monitoring dates", static_cast<double>(dates), 1, max_dates);
  if (Blocks::count(note.monitoring) == 0) require_increasing("monitoring", terms.dates);
  require_within("the number of reference fixings", static_cast<double>(note.reference.size()), 1,
                 max_assets);
  for (const double fixing : note.reference) require_price("reference", fixing);
  require_one_asset_for_each_reference(note);

  terms.call_levels = for_each_date("call_levels", note.call_levels, dates);
  terms.coupons = for_each_date(
      "coupon", note.coupons.empty() ? std::vector{note.coupon} : note.coupons, dates);
  terms.coupon_levels = for_each_date(
      "coupon_level",
      note.coupon_levels.empty() ? std::vector{note.coupon_level} : note.coupon_levels, dates);
  for (std::size_t i = 0; i < dates; ++i) {
    if (terms.call_levels[i] != unbounded) require_price("call_levels", terms.call_levels[i]);
    require_within("coupon", terms.coupons[i], 0, 100);
    if (terms.coupon_levels[i] != unbounded)
      require_within("coupon_level", terms.coupon_levels[i], 0, 100);
  }
  require_within("maturity_coupon", note.maturity_coupon, 0, 100);
  require_within("knock_in", note.knock_in, 0, 100);
  require_within("strike", note.strike, 0.01, 100);
  require_amount("notional", note.notional);
  require_within(note.memory ? "missed_coupons" : "missed_coupons (without memory)",
                 note.missed_coupons, 0, note.memory ? max_dates : 0);
  require_within("payment_lag", note.payment_lag, 0, max_years - note.maturity);
  require_known_dates("monitoring", note.monitoring, note.maturity,
                      note.maturity + note.payment_lag);
  return terms;
}

Statistic worst(const Autocallable& note, const std::vector<double>& dates) {
  const auto& reference = note.reference;
  node::Terms performances;
  performances.reserve(dates.size() * reference.size());
  for (const double date : dates) {
    for (std::size_t i = 0; i < reference.size(); ++i) {
      const auto fixing = node::price(date, asset_of_reference(note, i));
      performances.push_back({1, node::sum(0, {{1 / reference[i], fixing}})});
    }
  }
  return Blocks::wrap(node::extreme(Expression::Kind::minimum, std::move(performances)));
}

Condition reaches(const Statistic& performance, double level) {
  return Blocks::condition(level == unbounded
                               ? node::truth(false)
                               : node::above(Blocks::expression(performance), level, false));
}

Condition ever_below(const Autocallable& note, Blocks::Window window) {
  // A fixing on the level is not below it.
  const double level = note.knock_in * (1 - 1e-13);
  node::Corridors corridors;
  for (std::size_t i = 0; i < note.reference.size(); ++i) {
    corridors.push_back({asset_of_reference(note, i), window.start, window.end,
                         level * note.reference[i], unbounded});
  }
  return ~Blocks::condition(node::inside(corridors));
}

Condition knock_in_event(const Autocallable& note, const Statistic& last,
                         std::vector<Claim>& claims) {
  constexpr const char* name = "knock_in_monitoring";
  if (!note.knock_in_monitoring) return note.knocked_in ? Condition{} : last < note.knock_in;
  const Schedule& schedule = *note.knock_in_monitoring;
  // Fixings cannot rule out a knock-in between them, so a continuous one makes no claim.
  if (const auto window = Blocks::window(name, schedule, note.maturity))
    return note.knocked_in ? Condition{} : ever_below(note, *window);
  const auto watched = Blocks::dates(name, schedule, note.maturity);
  if (note.knocked_in) {
    if (const auto past = so_far(watched); !past.empty())
      claims.push_back({"knocked_in", Blocks::event(worst(note, past) < note.knock_in)});
    return {};
  }
  if (watched.empty()) refuse(name, "at least one date", 0);
  require_known_dates(name, schedule, note.maturity, note.maturity + note.payment_lag);
  return worst(note, watched) < note.knock_in;
}

}  // namespace

Autocallable::operator Contract() const {
  const Terms terms = checked(*this);
  const auto& dates = terms.dates;
  // If the schedule has past dates the fixings tell what was missed, and must not add to it.
  const bool has_past = dates[0] < -same_date;
  const bool claims_missed = has_past && missed_coupons > 0;
  const Statistic nothing;
  const Statistic par = 1;
  Statistic arrears = has_past ? 0 : missed_coupons * terms.coupons[0];
  Statistic missed = nothing;

  Contract note;
  Condition alive;
  Blocks::flows(note).reserve(2 * dates.size() + 2);
  Statistic performance = nothing;
  for (std::size_t i = 0; i < dates.size(); ++i) {
    const bool last = i + 1 == dates.size();
    const double at = (last ? maturity : dates[i]) + payment_lag;
    performance = worst(*this, {dates[i]});
    const Condition called = reaches(performance, terms.call_levels[i]);
    const bool has_own_level = terms.coupon_levels[i] < terms.call_levels[i];
    const Condition earned = has_own_level ? reaches(performance, terms.coupon_levels[i]) : called;

    const Condition redeemed = alive & called;
    const Statistic owed =
        Blocks::wrap(node::sum(terms.coupons[i], {{1, Blocks::expression(arrears)}}));
    note += pay(owed, at, has_own_level ? alive & earned : redeemed);
    note += pay(par, at, last ? alive : redeemed);
    if (memory) arrears = where(earned, nothing, owed);
    if (claims_missed && dates[i] < -same_date) missed = where(earned, nothing, missed + 1);
    alive = alive & ~called;
  }
  auto& claims = Blocks::claims(note);
  if (claims_missed) {
    claims.push_back(
        {"missed_coupons", Blocks::event((missed >= missed_coupons) & (missed <= missed_coupons))});
  }
  const Condition knocked = knock_in_event(*this, performance, claims);
  const double end = maturity + payment_lag;
  note += pay(performance / strike - 1, end, alive & knocked & (performance < strike));
  if (maturity_coupon > 0) note += pay(maturity_coupon, end, alive & ~knocked);
  return notional * std::move(note);
}

}  // namespace coarea
