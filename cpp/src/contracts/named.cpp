// The named contracts, written in the public building blocks.
#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "market/limits.hpp"

namespace coarea {

std::vector<double> detail::Blocks::dates(const char* name, const Schedule& schedule,
                                          double maturity) {
  require_future("maturity", maturity);
  std::vector<double> dates = schedule.dates_;
  if (schedule.count_) {
    const double count = *schedule.count_;
    require_within(name, count, 0, max_dates);
    for (int i = 1; i <= count; ++i) dates.push_back(maturity * (i / count));
  }
  for (double& date : dates) {
    if (!(date >= 0 && date <= maturity + same_date)) {
      refuse(name, "dates from 0 (today) to the maturity " + text(maturity), date);
    }
    date = std::min(date, maturity);
  }
  require_increasing(name, dates);
  return dates;
}

namespace {

using detail::Blocks;
using detail::refuse;
using detail::require_amount;
using detail::require_price;
using detail::require_within;

constexpr double infinity = std::numeric_limits<double>::infinity();

// A trade with a history may have no date left.
std::vector<double> monitored(const Schedule& monitoring, double maturity, bool has_history) {
  auto dates = Blocks::dates("monitoring", monitoring, maturity);
  if (dates.empty() && !has_history) refuse("monitoring", "at least one date", 0);
  return dates;
}

double pay_date(double maturity, const std::optional<double>& payment) {
  detail::require_future("maturity", maturity);
  require_within("payment", payment.value_or(maturity), maturity, detail::max_years);
  return payment.value_or(maturity);
}

Condition in_the_money(const Statistic& underlying, double strike, Right right) {
  require_price("strike", strike);
  return right == Right::call ? underlying >= strike : underlying < strike;
}

Contract option(const Statistic& underlying, double strike, Right right, double at,
                const Condition& when = {}) {
  const Condition exercised = in_the_money(underlying, strike, right);
  return pay(right == Right::call ? underlying - strike : strike - underlying, at,
             exercised & when);
}

std::vector<Statistic> fixings(const std::vector<double>& past, const Schedule& monitoring,
                               double maturity) {
  require_within("the number of past fixings", static_cast<double>(past.size()), 0,
                 detail::max_dates);
  auto all = prices(monitored(monitoring, maturity, !past.empty()));
  for (const double fixing : past) {
    require_price("past", fixing);
    all.emplace_back(fixing);
  }
  return all;
}

template <class AsianContract>
Statistic asian_average(const AsianContract& asian) {
  const auto all = fixings(asian.past, asian.monitoring, asian.maturity);
  return asian.averaging == Averaging::geometric ? geometric_average(all) : average(all);
}

/// One barrier on a set of dates.
class Watch {
 public:
  Watch(const char* name, double level, Direction direction, std::vector<double> dates, bool hit)
      : level_(level), up_(direction == Direction::up), hit_(hit), dates_(std::move(dates)) {
    require_price(name, level);
    furthest_ = hit ? level : furthest(prices(dates_));
  }

  [[nodiscard]] Condition touched() const { return reaches(furthest_); }
  [[nodiscard]] Condition untouched() const { return misses(furthest_); }

  /// Pays one unit for a touch. A touch before today has had its payment at the hit.
  [[nodiscard]] Contract pay_for_touch(Paid paid, double expiry, double lag) const {
    if (paid == Paid::expiry) return pay(1, expiry, touched());
    Contract flows = pay(0, expiry);
    if (hit_) return flows;
    const auto path = prices(dates_);
    const auto so_far = running(path);
    for (std::size_t i = 0; i < path.size(); ++i) {
      flows +=
          pay(1, dates_[i] + lag, reaches(path[i]) & (i > 0 ? misses(so_far[i - 1]) : Condition{}));
    }
    return flows;
  }

 private:
  [[nodiscard]] Statistic furthest(const std::vector<Statistic>& path) const {
    return up_ ? maximum(path) : minimum(path);
  }
  [[nodiscard]] Condition reaches(const Statistic& s) const {
    return up_ ? s >= level_ : s <= level_;
  }
  [[nodiscard]] Condition misses(const Statistic& s) const { return up_ ? s < level_ : s > level_; }

  // Every prefix's extreme, by Brent and Kung's scan: linear in size and logarithmic in depth.
  [[nodiscard]] std::vector<Statistic> running(std::vector<Statistic> path) const {
    if (path.size() < 2) return path;
    std::vector<Statistic> pairs;
    for (std::size_t i = 1; i < path.size(); i += 2)
      pairs.push_back(furthest({path[i - 1], path[i]}));
    pairs = running(std::move(pairs));
    for (std::size_t i = 1; i < path.size(); ++i) {
      path[i] = i % 2 == 1 ? pairs[i / 2] : furthest({pairs[i / 2 - 1], path[i]});
    }
    return path;
  }

  double level_;
  bool up_;
  bool hit_;
  std::vector<double> dates_;
  Statistic furthest_;
};

void require_ordered(double lower, double upper) {
  if (!(upper > lower)) refuse("upper", "above lower (" + detail::text(lower) + ")", upper);
}

}  // namespace

European::operator Contract() const {
  const double at = pay_date(maturity, payment);
  return option(price(maturity), strike, right, at);
}

Digital::operator Contract() const {
  require_amount("cash", cash);
  const auto dates = monitored(monitoring, maturity, false);
  const Statistic last = price(dates.back());
  Contract contract = pay(pays == Pays::asset ? cash * last : cash, pay_date(maturity, payment),
                          in_the_money(last, strike, right));
  Blocks::simulated_dates(contract) = dates;
  return contract;
}

Asian::operator Contract() const {
  return option(asian_average(*this), strike, right, pay_date(maturity, payment));
}

AsianDigital::operator Contract() const {
  require_amount("cash", cash);
  return pay(cash, pay_date(maturity, payment), in_the_money(asian_average(*this), strike, right));
}

Barrier::operator Contract() const {
  require_amount("rebate", rebate);
  const double at = pay_date(maturity, payment);
  const bool up = kind == BarrierKind::up_and_out || kind == BarrierKind::up_and_in;
  const bool out = kind == BarrierKind::up_and_out || kind == BarrierKind::down_and_out;
  const Watch watch("barrier", barrier, up ? Direction::up : Direction::down,
                    monitored(monitoring, maturity, hit), hit);
  Contract contract =
      option(price(maturity), strike, right, at, out ? watch.untouched() : watch.touched());
  if (rebate == 0) return contract;
  return contract + rebate * (out ? watch.pay_for_touch(rebate_paid, at, at - maturity)
                                  : pay(1, at, watch.untouched()));
}

DoubleBarrier::operator Contract() const {
  const double at = pay_date(maturity, payment);
  const auto dates = monitored(monitoring, maturity, hit);
  const Watch floor("lower", lower, Direction::down, dates, hit);
  const Watch cap("upper", upper, Direction::up, dates, hit);
  require_ordered(lower, upper);
  const auto paid_when = [&](const Condition& when) {
    return option(price(maturity), strike, right, at, when);
  };
  if (kind == DoubleBarrierKind::knock_out) return paid_when(floor.untouched() & cap.untouched());
  return paid_when(floor.touched()) + paid_when(floor.untouched() & cap.touched());
}

Touch::operator Contract() const {
  require_amount("cash", cash);
  const double at = pay_date(maturity, payment);
  const Watch watch("barrier", barrier, direction, monitored(monitoring, maturity, hit), hit);
  if (kind == TouchKind::one_touch) return cash * watch.pay_for_touch(paid, at, at - maturity);
  if (paid == Paid::hit)
    throw std::invalid_argument("paid must be 'expiry' for a no-touch, got 'hit'");
  return pay(cash, at, watch.untouched());
}

RangeAccrual::operator Contract() const {
  require_amount("cash", cash);
  require_within("lower", lower, 0, detail::max_amount);
  if (upper != infinity) require_price("upper", upper);
  require_ordered(lower, upper);
  const double at = pay_date(maturity, payment);
  const auto all = fixings(past, monitoring, maturity);
  const Statistic share = cash / static_cast<double>(all.size());
  Contract contract;
  for (const Statistic& fixing : all) {
    contract +=
        pay(share, at, (fixing >= lower) & (upper < infinity ? fixing <= upper : Condition{}));
  }
  return contract;
}

}  // namespace coarea
