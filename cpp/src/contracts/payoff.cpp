#include "coarea/payoff.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "contracts/expression.hpp"
#include "market/limits.hpp"

namespace coarea {
namespace detail {
namespace {

using Kind = Expression::Kind;

void add_term(Expression& parent, double weight, const Expression::Pointer& child) {
  constexpr int max_depth = 100;
  require_amount("a weight in a statistic", weight);
  parent.terms.push_back({weight, child});
  parent.date = std::max(parent.date, child->date);
  parent.asset = std::max(parent.asset, child->asset);
  parent.size += child->size;
  parent.depth = std::max(parent.depth, child->depth + 1);
  require_within("the number of terms in a statistic", parent.size, 0, max_terms);
  require_within("the nesting depth of a statistic", parent.depth, 0, max_depth);
}

Statistic finish(Expression expression) {
  require_amount("a constant in a statistic", expression.constant);
  return Blocks::wrap(std::make_shared<const Expression>(std::move(expression)));
}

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
  for (const double weight : weights) require_price("weights", weight);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

void multiply(Expression& product, const Expression::Pointer& factor, double power) {
  const auto& terms = factor->terms;
  const bool is_sum = factor->kind == Kind::sum;
  if (factor->kind == Kind::price) {
    add_term(product, power, factor);
  } else if (factor->kind == Kind::product || (is_sum && terms.empty() && factor->constant > 0)) {
    product.constant *= std::pow(factor->constant, power);
    for (const auto& term : terms) add_term(product, power * term.weight, term.child);
  } else if (is_sum && terms.size() == 1 && factor->constant == 0 && terms[0].weight > 0) {
    product.constant *= std::pow(terms[0].weight, power);
    multiply(product, terms[0].child, power);
  } else {
    throw std::invalid_argument(
        "statistics in a geometric average must be prices, positive multiples of them, geometric "
        "averages or positive constants");
  }
}

Statistic extreme(Kind kind, const std::vector<Statistic>& statistics) {
  require_some(statistics);
  if (statistics.size() == 1) return statistics[0];
  Expression result;
  result.kind = kind;
  for (const Statistic& statistic : statistics) add_term(result, 1, Blocks::expression(statistic));
  return finish(std::move(result));
}

Condition compare(const Statistic& left, const Statistic& right, bool strict, bool negated) {
  const Expression& level = *Blocks::expression(right);
  Condition condition;
  // A statistic compared with a number is kept as it is, so that cash flows can share it.
  const bool fixed = level.kind == Kind::sum && level.terms.empty();
  Blocks::comparisons(condition).push_back({Blocks::expression(fixed ? left : left - right),
                                            fixed ? level.constant : 0, strict, negated});
  return condition;
}

}  // namespace

Statistic weighted_sum(const std::vector<Statistic>& statistics,
                       const std::vector<double>& weights) {
  Expression sum;
  for (std::size_t i = 0; i < statistics.size(); ++i) {
    require_amount("factor", weights[i]);
    const Expression::Pointer& part = Blocks::expression(statistics[i]);
    if (part->kind != Kind::sum) {
      add_term(sum, weights[i], part);
      continue;
    }
    sum.constant += weights[i] * part->constant;
    for (const auto& term : part->terms) add_term(sum, weights[i] * term.weight, term.child);
  }
  return finish(std::move(sum));
}

}  // namespace detail

using detail::Blocks;
using detail::Expression;

Statistic::Statistic(std::shared_ptr<const Expression> expression)
    : expression_(std::move(expression)) {}

Statistic::Statistic(double constant) {
  Expression expression;
  expression.constant = constant;
  *this = detail::finish(std::move(expression));
}

Statistic price(double date, std::size_t asset) {
  detail::require_within("date", date, 0, detail::max_years);
  detail::require_within("asset", static_cast<double>(asset), 0, detail::max_assets - 1);
  Expression expression;
  expression.kind = Expression::Kind::price;
  expression.date = date > detail::same_date ? date : 0;
  expression.asset = asset;
  return detail::finish(std::move(expression));
}

std::vector<Statistic> prices(const std::vector<double>& dates, std::size_t asset) {
  detail::require_increasing("dates", dates);
  std::vector<Statistic> result;
  result.reserve(dates.size());
  for (const double date : dates) result.push_back(price(date, asset));
  return result;
}

Statistic average(const std::vector<Statistic>& statistics, const std::vector<double>& weights) {
  return detail::weighted_sum(statistics, detail::shares(statistics, weights));
}

Statistic geometric_average(const std::vector<Statistic>& statistics,
                            const std::vector<double>& weights) {
  const auto powers = detail::shares(statistics, weights);
  Expression product;
  product.kind = Expression::Kind::product;
  product.constant = 1;
  for (std::size_t i = 0; i < statistics.size(); ++i) {
    detail::multiply(product, Blocks::expression(statistics[i]), powers[i]);
  }
  return detail::finish(std::move(product));
}

Statistic maximum(const std::vector<Statistic>& statistics) {
  return detail::extreme(Expression::Kind::maximum, statistics);
}
Statistic minimum(const std::vector<Statistic>& statistics) {
  return detail::extreme(Expression::Kind::minimum, statistics);
}

Statistic operator+(const Statistic& left, const Statistic& right) {
  return detail::weighted_sum({left, right}, {1, 1});
}
Statistic operator-(const Statistic& left, const Statistic& right) {
  return detail::weighted_sum({left, right}, {1, -1});
}
Statistic operator-(const Statistic& statistic) { return -1.0 * statistic; }
Statistic operator*(double factor, const Statistic& statistic) {
  return detail::weighted_sum({statistic}, {factor});
}
Statistic operator*(const Statistic& statistic, double factor) { return factor * statistic; }
Statistic operator/(const Statistic& statistic, double divisor) {
  detail::require_price("the size of a divisor", std::abs(divisor));
  return (1 / divisor) * statistic;
}

Condition operator>=(const Statistic& left, const Statistic& right) {
  return detail::compare(left, right, false, false);
}
Condition operator>(const Statistic& left, const Statistic& right) {
  return detail::compare(left, right, true, false);
}
Condition operator<=(const Statistic& left, const Statistic& right) {
  return detail::compare(left, right, true, true);
}
Condition operator<(const Statistic& left, const Statistic& right) {
  return detail::compare(left, right, false, true);
}
Condition operator&(Condition left, const Condition& right) {
  auto& all = Blocks::comparisons(left);
  const auto& more = Blocks::comparisons(right);
  detail::require_within("the number of comparisons", static_cast<double>(all.size() + more.size()),
                         0, detail::max_terms);
  all.insert(all.end(), more.begin(), more.end());
  return left;
}

Contract pay(const Statistic& amount, double at, const Condition& when) {
  detail::require_within("at", at, 0, detail::max_years);
  double latest = Blocks::expression(amount)->date;
  for (const auto& comparison : Blocks::comparisons(when)) {
    latest = std::max(latest, comparison.statistic->date);
  }
  if (at < latest - detail::same_date) {
    detail::refuse("at", "on or after the last fixing (" + detail::text(latest) + ")", at);
  }
  Contract contract;
  Blocks::flows(contract).push_back({1, Blocks::expression(amount), at, Blocks::comparisons(when)});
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
