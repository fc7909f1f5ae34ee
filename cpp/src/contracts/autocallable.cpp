#include <algorithm>
#include <set>
#include <stdexcept>

#include "base/units.hpp"
#include "coarea/contracts.hpp"
#include "contracts/cancellable.hpp"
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

struct Underlying {
  std::size_t asset;
  Expression::Pointer reference;
};

// The assets whose prices a statistic reads.
std::set<std::size_t> assets_in(const Statistic& statistic) {
  std::set<std::size_t> assets;
  const Contract reader = pay(statistic, Blocks::expression(statistic)->date);
  for (const Expression* e : in_order(reader)) {
    if (e->kind == Expression::Kind::price) assets.insert(e->asset);
  }
  return assets;
}

std::vector<Statistic> references_of(const Autocallable& note) {
  if (!note.future_reference.empty() && !note.reference.empty())
    throw std::invalid_argument("reference must be empty if there is a future_reference");
  std::vector<Statistic> references = note.future_reference;
  for (const double fixing : note.reference) {
    require_price("reference", fixing);
    references.emplace_back(fixing);
  }
  require_within("the number of reference fixings", static_cast<double>(references.size()), 1,
                 max_assets);
  if (!note.assets.empty() && note.assets.size() != references.size()) {
    refuse("assets", "one for each of the " + std::to_string(references.size()) + " references",
           static_cast<double>(note.assets.size()));
  }
  return references;
}

std::vector<Underlying> underlyings_of(const Autocallable& note, double first_date) {
  std::vector<Underlying> underlyings;
  std::set<std::size_t> taken;
  for (const Statistic& statistic : references_of(note)) {
    const auto& reference = Blocks::expression(statistic);
    std::set<std::size_t> read = assets_in(statistic);
    const std::size_t i = underlyings.size();
    const std::size_t asset = !note.assets.empty() ? note.assets[i]
                              : read.empty()       ? i
                                                   : *read.begin();
    require_within("assets", static_cast<double>(asset), 0, max_assets - 1);
    if (!taken.insert(asset).second) {
      refuse(note.assets.empty() ? "the assets that each reference reads" : "assets", "distinct",
             static_cast<double>(asset));
    }
    if (read.erase(asset); !read.empty()) {
      throw Refusal("reference must read only its own asset, but that of " + Message::asset(asset) +
                    " reads " + Message::asset(*read.begin()));
    }
    if (!reference->is_positive()) refuse("reference", "positive on every path", reference->lowest);
    if (!reference->is_number() && reference->date > first_date + same_date) {
      refuse("reference", "fixed by the first monitoring date (" + Message::value(first_date) + ")",
             reference->date);
    }
    underlyings.push_back({asset, reference});
  }
  return underlyings;
}

struct Terms {
  std::vector<Underlying> underlyings;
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
  terms.underlyings = underlyings_of(note, terms.dates[0]);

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

void warn_of_units(const Autocallable& note, const Terms& terms, Slips slips) {
  slips.level("call_levels", terms.call_levels);
  slips.level("coupon_level", terms.coupon_levels);
  slips.level("knock_in", {note.knock_in});
  slips.level("strike", {note.strike});
  slips.coupon(terms.coupons);
  slips.share("maturity_coupon", {note.maturity_coupon});
  slips.payment_lag(note.payment_lag);
}

Statistic worst(const Terms& terms, const std::vector<double>& dates) {
  node::Terms performances;
  performances.reserve(dates.size() * terms.underlyings.size());
  for (const double date : dates) {
    for (const auto& [asset, reference] : terms.underlyings)
      performances.push_back({1, node::ratio(node::price(date, asset), reference)});
  }
  return Blocks::wrap(node::extreme(Expression::Kind::minimum, std::move(performances)));
}

Condition reaches(const Statistic& performance, double level) {
  return Blocks::condition(level == unbounded
                               ? node::truth(false)
                               : node::above(Blocks::expression(performance), level, false));
}

Condition ever_below(const Autocallable& note, const Terms& terms, Blocks::Window window) {
  // A fixing on the level is not below it.
  const double level = note.knock_in * (1 - 1e-13);
  node::Corridors corridors;
  for (const auto& [asset, reference] : terms.underlyings) {
    if (!reference->is_number()) {
      throw std::invalid_argument(
          "knock_in_monitoring must be a count or a list of dates while the reference is a "
          "statistic, got 'continuous'. List the daily closes, or give the reference once it is "
          "fixed");
    }
    corridors.push_back({asset, window.start, window.end, level * reference->constant, unbounded});
  }
  return ~Blocks::condition(node::inside(corridors));
}

Condition knock_in_event(const Autocallable& note, const Terms& terms, const Statistic& last,
                         std::vector<Claim>& claims) {
  constexpr const char* name = "knock_in_monitoring";
  if (!note.knock_in_monitoring) return note.knocked_in ? Condition{} : last < note.knock_in;
  const Schedule& schedule = *note.knock_in_monitoring;
  // Fixings cannot rule out a knock-in between them, so a continuous one makes no claim.
  if (const auto window = Blocks::window(name, schedule, note.maturity))
    return note.knocked_in ? Condition{} : ever_below(note, terms, *window);
  const auto watched = Blocks::dates(name, schedule, note.maturity);
  if (note.knocked_in) {
    if (const auto past = so_far(watched); !past.empty())
      claims.push_back({"knocked_in", Blocks::event(worst(terms, past) < note.knock_in)});
    return {};
  }
  if (watched.empty()) refuse(name, "at least one date", 0);
  require_known_dates(name, schedule, note.maturity, note.maturity + note.payment_lag);
  return worst(terms, watched) < note.knock_in;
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
    performance = worst(terms, {dates[i]});
    const Condition called = reaches(performance, terms.call_levels[i]);
    const bool has_own_level = terms.coupon_levels[i] < terms.call_levels[i];
    const Condition earned = has_own_level ? reaches(performance, terms.coupon_levels[i]) : called;

    const Condition redeemed = alive & called;
    const Statistic owed =
        Blocks::wrap(node::sum(terms.coupons[i], {{1, Blocks::expression(arrears)}}));
    const std::size_t earlier_flows = Blocks::flows(note).size();
    note += pay(owed, at, has_own_level ? alive & earned : redeemed);
    note += pay(par, at, last ? alive : redeemed);
    fix_flows(note, earlier_flows, dates[i]);
    // Where only a call earns the coupon, a note that lives on has missed it.
    if (memory) arrears = has_own_level ? where(earned, nothing, owed) : owed;
    if (claims_missed && dates[i] < -same_date) missed = where(earned, nothing, missed + 1);
    alive = alive & ~called;
  }
  auto& claims = Blocks::claims(note);
  if (claims_missed) {
    claims.push_back(
        {"missed_coupons", Blocks::event((missed >= missed_coupons) & (missed <= missed_coupons))});
  }
  const Condition knocked = knock_in_event(*this, terms, performance, claims);
  const double knocked_by = Blocks::event(knocked)->date;
  const double end = maturity + payment_lag;
  const std::size_t earlier_flows = Blocks::flows(note).size();
  note += pay(performance / strike - 1, end, alive & knocked & (performance < strike));
  if (maturity_coupon > 0) note += pay(maturity_coupon, end, alive & ~knocked);
  warn_of_units(*this, terms, Slips(Blocks::slips(note)));
  fix_flows(note, earlier_flows, std::max(dates.back(), knocked_by));
  if (!issuer_calls.empty()) {
    if (issuer_calls.back() > maturity + same_date)
      refuse("issuer_calls", "no later than the maturity (" + text(maturity) + ")",
             issuer_calls.back());
    note = with_right(std::move(note), "issuer_calls", issuer_calls, {par}, Party::issuer,
                      payment_lag);
  }
  return notional * std::move(note);
}

}  // namespace coarea
