#include "pricing/cash_flows.hpp"

#include <algorithm>
#include <cmath>

#include "contracts/cancellable.hpp"
#include "contracts/expression.hpp"
#include "market/limits.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/sums.hpp"

namespace coarea::detail {
namespace {

// Flows that cancel may leave this share of their sizes.
constexpr double cancelled_share = 1e-12;
constexpr double marker_share = 1e-20;

bool is_due(const CashFlow& flow) {
  return !flow.held && !has_lapsed(flow) && flow.date >= -same_date;
}

// The event that one date's flows do not net to nothing.
Expression::Pointer anything_paid(const std::vector<const CashFlow*>& flows) {
  node::Terms amounts;
  double size = 0;
  for (const CashFlow* flow : flows) {
    amounts.push_back({flow->weight, flow->when
                                         ? node::choice(flow->when, flow->amount, node::number(0))
                                         : flow->amount});
    size += std::abs(flow->weight) * std::max(1.0, std::abs(flow->amount->constant));
  }
  const Expression::Pointer net = node::sum(0, std::move(amounts));
  const double dust = cancelled_share * size;
  return node::junction(
      Expression::Kind::any,
      {{1, node::above(net, dust, true)}, {1, node::negation(node::above(net, -dust, false))}});
}

// Which date was the last is known only at the end, so each date has a stand-in just after that.
double stand_in(const std::vector<double>& dates, std::size_t k) {
  return dates.back() + 10 * same_date * static_cast<double>(k + 1);
}

// Pays k + 1 on the stand-in of date k, if that is the last. Unlike amounts give the price a
// scatter, by which the evidence is judged.
Contract last_payment_of(const Contract& contract, const std::vector<double>& dates) {
  std::vector<std::vector<const CashFlow*>> by_date(dates.size());
  for (const CashFlow& flow : Blocks::flows(contract)) {
    if (!is_due(flow) || flow.is_exercise) continue;
    if (flow.at_exit) {
      refuse_greek(Greek::last_payment,
                   ": the contract pays at the moment of a hit, which is on no fixed date");
    }
    by_date[place_among(dates, flow.date)].push_back(&flow);
  }
  // The number of the last date with a payment, or 0.
  node::Terms numbers{{1, node::number(0)}};
  for (std::size_t k = 0; k < dates.size(); ++k) {
    const auto number = node::number(static_cast<double>(k + 1));
    numbers.push_back({1, node::choice(anything_paid(by_date[k]), number, node::number(0))});
  }
  const Expression::Pointer last = node::extreme(Expression::Kind::maximum, std::move(numbers));
  Contract marker;
  Blocks::claims(marker) = Blocks::claims(contract);
  for (std::size_t k = 0; k < dates.size(); ++k) {
    const auto number = static_cast<double>(k + 1);
    CashFlow flow{1, nullptr, stand_in(dates, k), nullptr};
    set_payment(flow, node::number(number),
                node::junction(Expression::Kind::all,
                               {{1, node::above(last, number - 0.5, false)},
                                {1, node::negation(node::above(last, number + 0.5, false))}}));
    Blocks::flows(marker).push_back(std::move(flow));
  }
  return marker;
}

// A right is used for the sake of the contract's own flows. So those stay, and beside them go the
// markers, too small to sway it: the last payment's if it is never used, and one for each date.
Contract with_markers(const Contract& contract, const Contract& markers,
                      const std::vector<double>& dates) {
  const auto& flows = Blocks::flows(contract);
  const auto right = std::find_if(flows.begin(), flows.end(), [](const CashFlow& flow) {
                       return flow.is_exercise;
                     })->right;
  Contract marked = contract;
  double last_fixed = 0;
  for (const CashFlow& flow : flows) {
    if (!is_due(flow)) continue;
    last_fixed = std::max(last_fixed, fixed_on(flow));
    const auto outlasts = [&](const CashFlow& other) {
      return fixed_on(other) <= fixed_on(flow) + same_date && other.date > flow.date + same_date;
    };
    const bool is_free = flow.amount->is_number() && flow.amount->constant == 0;
    if (flow.right != right ||
        (flow.is_exercise && (is_free || std::any_of(flows.begin(), flows.end(), outlasts)))) {
      refuse_greek(Greek::last_payment,
                   ": with a right of exercise, it needs the contract to be priced by itself, and "
                   "the amount to be its last payment");
    }
    if (!flow.is_exercise) continue;
    const std::size_t k = place_among(dates, flow.date);
    CashFlow marker = flow;
    marker.weight = marker_share;
    marker.amount = node::number(static_cast<double>(k + 1));
    marker.date = stand_in(dates, k);
    marker.fixed_before = marker.date - fixed_on(flow);
    Blocks::flows(marked).push_back(std::move(marker));
  }
  for (CashFlow marker : Blocks::flows(markers)) {
    marker.weight = marker_share;
    marker.right = right;
    marker.fixed_before = marker.date - last_fixed;
    Blocks::flows(marked).push_back(std::move(marker));
  }
  return marked;
}

std::vector<Entry> amounts_on(const std::vector<double>& dates, const Greeks& leg) {
  std::vector<Entry> amounts(dates.size());
  for (std::size_t i = 0; i < leg.pay_dates.size(); ++i)
    amounts.at(place_among(dates, leg.pay_dates[i])) = entry_of(leg, Greek::cash_flows, i);
  return amounts;
}

}  // namespace

std::vector<double> distinct_dates(std::vector<double> dates) {
  std::sort(dates.begin(), dates.end());
  const auto same = [](double earlier, double later) { return later - earlier <= same_date; };
  dates.erase(std::unique(dates.begin(), dates.end(), same), dates.end());
  return dates;
}

std::size_t place_among(const std::vector<double>& dates, double date) {
  return static_cast<std::size_t>(std::lower_bound(dates.begin(), dates.end(), date - same_date) -
                                  dates.begin());
}

std::vector<double> pay_dates_of(const Contract& contract) {
  std::vector<double> dates;
  for (const CashFlow& flow : Blocks::flows(contract)) {
    if (is_due(flow)) dates.push_back(std::max(flow.date, 0.0));
  }
  return distinct_dates(std::move(dates));
}

Payments::Payments(std::vector<Leg>& legs, const Options& asked)
    : dates_(pay_dates_of(legs[0].contract)) {
  Leg leg = legs[0];
  leg.options.which = {Greek::cash_flows};
  for (const Greek greek : {Greek::cash_flows, Greek::last_payment}) {
    if (!requests(asked, greek)) continue;
    if (asked.method != Method::automatic && asked.method != Method::sampled)
      refuse_greek(greek, " unless method is 'auto' or 'sampled'");
    if (greek == Greek::last_payment) {
      const Contract markers = last_payment_of(leg.contract, dates_);
      const bool can_end = has_right(leg.contract);
      leg.contract = can_end ? with_markers(leg.contract, markers, dates_) : markers;
      marker_weight_ = can_end ? marker_share : 1;
    }
    (greek == Greek::cash_flows ? amounts_leg_ : last_leg_) = legs.size();
    legs.push_back(leg);
  }
}

void Payments::add_to(Greeks& greeks, const std::vector<Greeks>& legs) const {
  greeks.pay_dates = dates_;
  if (amounts_leg_) {
    // A payment at a hit is spread over dates of the estimator's own.
    const Greeks& leg = legs[*amounts_leg_];
    greeks.pay_dates.insert(greeks.pay_dates.end(), leg.pay_dates.begin(), leg.pay_dates.end());
    greeks.pay_dates = distinct_dates(greeks.pay_dates);
    set_entries(greeks, Greek::cash_flows, amounts_on(greeks.pay_dates, leg));
  }
  if (!last_leg_) return;
  const Greeks& leg = legs[*last_leg_];
  std::vector<Entry> chances(greeks.pay_dates.size());
  for (std::size_t k = 0; k < dates_.size(); ++k) {
    const std::size_t i = place_among(leg.pay_dates, stand_in(dates_, k));
    if (i == leg.pay_dates.size() || leg.pay_dates[i] > stand_in(dates_, k) + same_date) continue;
    chances[place_among(greeks.pay_dates, dates_[k])] = weighted_sum(
        {{1 / (marker_weight_ * static_cast<double>(k + 1)), entry_of(leg, Greek::cash_flows, i)}},
        Numbers::independent);
  }
  set_entries(greeks, Greek::last_payment, chances);
}

}  // namespace coarea::detail
