#include "coarea/payoff.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "contracts/expression.hpp"
#include "contracts/terms.hpp"

namespace coarea {
namespace detail {
namespace {

using Kind = Expression::Kind;

void require_some(const std::vector<Statistic>& statistics) {
  if (statistics.empty()) refuse("statistics", "at least one item", 0);
}

std::vector<double> shares(const std::vector<Statistic>& statistics, std::vector<double> weights) {
  require_some(statistics);
  if (weights.empty()) weights.assign(statistics.size(), 1);
  if (weights.size() != statistics.size()) {
    refuse("weights", "as many as the " + std::to_string(statistics.size()) + " statistics",
           static_cast<double>(weights.size()));
  }
  for (const double weight : weights) {
    if (weight != 0) require_price("weights", weight);
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  require_positive("the sum of the weights", total);
  for (double& weight : weights) weight /= total;
  return weights;
}

Statistic extreme(Kind kind, const std::vector<Statistic>& statistics) {
  require_some(statistics);
  node::Terms terms;
  terms.reserve(statistics.size());
  for (const Statistic& statistic : statistics) terms.push_back({1, Blocks::expression(statistic)});
  return Blocks::wrap(node::extreme(kind, std::move(terms)));
}

Statistic plus(const Statistic& left, double sign, const Statistic& right) {
  return Blocks::wrap(
      node::sum(0, {{1, Blocks::expression(left)}, {sign, Blocks::expression(right)}}));
}

// A statistic compared with a number is kept as it is, so that conditions can share it.
Condition exceeds(const Statistic& left, const Statistic& right, bool strict) {
  const auto& high = Blocks::expression(left);
  const auto& low = Blocks::expression(right);
  if (low->is_number()) return Blocks::condition(node::above(high, low->constant, strict));
  if (high->is_number()) return ~Blocks::condition(node::above(low, high->constant, !strict));
  return Blocks::condition(node::above(Blocks::expression(left - right), 0, strict));
}

Condition join(Kind kind, const Condition& left, const Condition& right) {
  return Blocks::condition(
      node::junction(kind, {{1, Blocks::event(left)}, {1, Blocks::event(right)}}));
}

void require_asset(std::size_t asset) {
  require_within("asset", static_cast<double>(asset), 0, max_assets - 1);
}

}  // namespace
}  // namespace detail

using detail::Blocks;
using detail::Expression;
namespace node = detail::node;

Statistic::Statistic(std::shared_ptr<const Expression> expression)
    : expression_(std::move(expression)) {}

Statistic::Statistic(double constant) : expression_(node::number(constant)) {}

Statistic::Statistic(const Condition& condition) : Statistic(where(condition, 1, 0)) {}

Statistic price(double date, std::size_t asset) {
  detail::require_time("date", date);
  detail::require_asset(asset);
  return Blocks::wrap(node::price(date, asset));
}

std::vector<Statistic> prices(const std::vector<double>& dates, std::size_t asset) {
  detail::require_sorted("dates", dates);
  std::vector<Statistic> result;
  result.reserve(dates.size());
  for (const double date : dates) result.push_back(price(date, asset));
  return result;
}

Statistic average(const std::vector<Statistic>& statistics, const std::vector<double>& weights) {
  const auto shares = detail::shares(statistics, weights);
  node::Terms terms;
  terms.reserve(shares.size());
  for (std::size_t i = 0; i < shares.size(); ++i)
    terms.push_back({shares[i], Blocks::expression(statistics[i])});
  return Blocks::wrap(node::sum(0, std::move(terms)));
}

Statistic geometric_average(const std::vector<Statistic>& statistics,
                            const std::vector<double>& weights) {
  const auto shares = detail::shares(statistics, weights);
  double constant = 1;
  node::Terms terms;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const auto factor = node::monomial(Blocks::expression(statistics[i]));
    if (!factor || factor->scale <= 0) {
      throw std::invalid_argument(
          "statistics in a geometric average must be prices, their positive multiples, products, "
          "ratios or geometric averages, or positive constants");
    }
    constant *= std::pow(factor->scale, shares[i]);
    for (const auto& [power, child] : factor->powers) terms.push_back({shares[i] * power, child});
    detail::require_within("the number of terms in a statistic", static_cast<double>(terms.size()),
                           0, detail::max_terms);
  }
  return Blocks::wrap(node::product(constant, std::move(terms)));
}

Statistic maximum(const std::vector<Statistic>& statistics) {
  return detail::extreme(Expression::Kind::maximum, statistics);
}
Statistic minimum(const std::vector<Statistic>& statistics) {
  return detail::extreme(Expression::Kind::minimum, statistics);
}

Statistic operator+(const Statistic& left, const Statistic& right) {
  return detail::plus(left, 1, right);
}
Statistic operator-(const Statistic& left, const Statistic& right) {
  return detail::plus(left, -1, right);
}
Statistic operator-(const Statistic& statistic) { return -1.0 * statistic; }
Statistic operator*(double factor, const Statistic& statistic) {
  detail::require_amount("factor", factor);
  return Blocks::wrap(node::sum(0, {{factor, Blocks::expression(statistic)}}));
}
Statistic operator*(const Statistic& statistic, double factor) { return factor * statistic; }
Statistic operator/(const Statistic& statistic, double divisor) {
  detail::require_price("the size of a divisor", std::abs(divisor));
  return (1 / divisor) * statistic;
}
Statistic operator*(const Statistic& left, const Statistic& right) {
  return Blocks::wrap(node::times(Blocks::expression(left), Blocks::expression(right)));
}
Statistic operator/(const Statistic& left, const Statistic& right) {
  return Blocks::wrap(node::ratio(Blocks::expression(left), Blocks::expression(right)));
}

Condition operator>=(const Statistic& left, const Statistic& right) {
  return detail::exceeds(left, right, false);
}
Condition operator>(const Statistic& left, const Statistic& right) {
  return detail::exceeds(left, right, true);
}
Condition operator<=(const Statistic& left, const Statistic& right) { return ~(left > right); }
Condition operator<(const Statistic& left, const Statistic& right) { return ~(left >= right); }
Condition operator&(const Condition& left, const Condition& right) {
  return detail::join(Expression::Kind::all, left, right);
}
Condition operator|(const Condition& left, const Condition& right) {
  return detail::join(Expression::Kind::any, left, right);
}
Condition operator~(const Condition& condition) {
  return Blocks::condition(node::negation(Blocks::event(condition)));
}

Condition stays_between(double lower, double upper, double start, double end, std::size_t asset) {
  detail::require_range(lower, upper);
  if (start != -detail::unbounded) detail::require_time("start", start);
  detail::require_time("end", end);
  if (end < start)
    detail::refuse("end", "on or after start (" + detail::Message::value(start) + ")", end);
  detail::require_asset(asset);
  return Blocks::condition(node::inside({{asset, start, end, lower, upper}}));
}

Statistic where(const Condition& condition, const Statistic& then, const Statistic& otherwise) {
  return Blocks::wrap(node::choice(Blocks::event(condition), Blocks::expression(then),
                                   Blocks::expression(otherwise)));
}

Contract pay(const Statistic& amount, double at, const Condition& when) {
  detail::require_time("at", at);
  const auto event = Blocks::event(when);
  const double slack = detail::same_date + 1e-6 * std::abs(at);  // for single precision
  for (const Expression* e : {Blocks::expression(amount).get(), event.get()}) {
    if (e->earliest != detail::unbounded && at < e->date - slack)
      detail::refuse("at", "on or after the last fixing (" + detail::Message::value(e->date) + ")",
                     at);
  }
  Contract contract;
  Blocks::flows(contract).push_back({1, nullptr, at, nullptr});
  detail::set_payment(Blocks::flows(contract).back(), Blocks::expression(amount), event);
  return contract;
}

Contract& Contract::operator+=(const Contract& other) {
  if (&other == this) return *this = 2.0 * other;
  detail::require_within("the number of cash flows",
                         static_cast<double>(flows_.size() + other.flows_.size()), 0,
                         detail::max_terms);
  flows_.insert(flows_.end(), other.flows_.begin(), other.flows_.end());
  simulated_dates_.insert(simulated_dates_.end(), other.simulated_dates_.begin(),
                          other.simulated_dates_.end());
  claims_.insert(claims_.end(), other.claims_.begin(), other.claims_.end());
  slips_.insert(slips_.end(), other.slips_.begin(), other.slips_.end());
  return *this;
}

Contract operator+(Contract left, const Contract& right) {
  left += right;
  return left;
}
Contract operator-(Contract left, const Contract& right) { return std::move(left) + -1.0 * right; }
Contract operator-(Contract contract) { return -1.0 * std::move(contract); }
Contract operator*(double factor, Contract contract) {
  detail::require_amount("factor", factor);
  for (auto& flow : Blocks::flows(contract)) {
    flow.weight *= factor;
    detail::require_amount("the factor on a cash flow", flow.weight);
  }
  return contract;
}
Contract operator*(Contract contract, double factor) { return factor * std::move(contract); }

}  // namespace coarea
