// Pushes the law of one asset through its tables, and compares options with the forward equation.
#include <algorithm>
#include <cmath>
#include <utility>

#include "market/black.hpp"
#include "models/tables/cubic.hpp"
#include "models/tables/tables.hpp"

namespace coarea::detail {
namespace {

using Table = CurvedSteps::Table;

constexpr std::size_t most_dates = 4;

/// A table's nodes are the left ends of all its cells but the first.
double value_at_node(const CurvedSteps& steps, const Table& table, std::size_t node) {
  return steps.coefficients[4 * (table.first_cell + node + 1)];
}

double value_at(const CurvedSteps& steps, const Table& table, double y) {
  const double u = (y - table.origin) * table.inverse_width;
  const double cell = std::clamp(std::floor(u), 0.0, table.cells - 1.0);
  const double* c = &steps.coefficients[4 * (table.first_cell + static_cast<std::size_t>(cell))];
  const double t = u - cell;
  return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

/// Shares a mass among the four nearest nodes so as to keep three moments.
void deposit(std::vector<double>& masses, const Table& table, double y, double mass) {
  const auto last = static_cast<double>(masses.size() - 1);
  const double u = std::clamp((y - table.origin) * table.inverse_width - 1, 0.0, last);
  const double cell = std::clamp(std::floor(u), 1.0, last - 2);
  const double t = u - cell;
  double* at = &masses[static_cast<std::size_t>(cell) - 1];
  at[0] -= mass * t * (t - 1) * (t - 2) / 6;
  at[1] += mass * (t + 1) * (t - 1) * (t - 2) / 2;
  at[2] -= mass * (t + 1) * t * (t - 2) / 2;
  at[3] += mass * (t + 1) * t * (t - 1) / 6;
}

std::vector<double> diffuse(const std::vector<double>& masses, const std::vector<double>& weights) {
  const std::size_t half = weights.size() / 2;
  std::vector<double> wide(masses.size() + 2 * half, 0.0);
  for (std::size_t i = 0; i < masses.size(); ++i) {
    for (std::size_t j = 0; j < weights.size(); ++j) wide[i + j] += masses[i] * weights[j];
  }
  std::vector<double> out(masses.size(), 0.0);
  for (std::size_t i = 0; i < wide.size(); ++i)
    out[std::clamp(i, half, half + out.size() - 1) - half] += wide[i];
  return out;
}

/// Calls on a forward of 1, struck at each node. The last term is Euler and Maclaurin's, for the
/// payoff's kink.
std::vector<double> calls_at_nodes(const std::vector<double>& masses,
                                   const std::vector<double>& prices) {
  std::vector<double> calls(masses.size(), 0.0);
  double mass = 0;
  double call = 0;
  for (std::size_t i = masses.size() - 1; i-- > 1;) {
    mass += masses[i + 1];
    call += mass * (prices[i + 1] - prices[i]);
    calls[i] = call + masses[i] * (prices[i + 1] - prices[i - 1]) / 24;
  }
  return calls;
}

/// `calls` has been moved to the date of the step.
Miss worst_error(const CurvedSteps& steps, std::size_t step, const std::vector<double>& masses,
                 const Calls& calls, double date) {
  const double level = steps.coefficients[steps.first_level + step] - calls.log_forward();
  std::vector<double> prices;
  prices.reserve(masses.size());
  for (std::size_t i = 0; i < masses.size(); ++i)
    prices.push_back(std::exp(value_at_node(steps, steps.log_price[step], i) + level));
  const double forward = std::exp(calls.log_forward());
  const double at_the_money = calls.implied_vol(forward) * std::sqrt(date);
  const auto near = std::count_if(prices.begin(), prices.end(),
                                  [&](double price) { return std::abs(price - 1) < at_the_money; });
  if (near < 6) return {};  // the nodes, which serve later dates too, are too coarse for this law
  const auto values = calls_at_nodes(masses, prices);
  Miss worst;
  for (std::size_t i = 1; i + 1 < prices.size(); i += 1 + static_cast<std::size_t>(near) / 16) {
    const double moneyness = std::log(prices[i]);
    if (std::abs(moneyness) > 3 * at_the_money) continue;
    const double exact = calls.implied_vol(forward * prices[i]) * std::sqrt(date);
    if (std::abs(moneyness) > 2 * exact) continue;
    const double vega = time_value_slope(moneyness, exact) * std::sqrt(date);
    const double error = values[i] - std::max(1 - prices[i], 0.0) - time_value(moneyness, exact);
    worst = std::max(worst, {std::abs(error) / vega, forward * prices[i]});
  }
  return worst;
}

}  // namespace

RepricingError::RepricingError(std::shared_ptr<const LocalSurface> surface,
                               const std::vector<double>& dates)
    : surface_(std::move(surface)) {
  for (auto date = dates.rbegin(); date != dates.rend() && dates_.size() < most_dates; ++date) {
    if (dates_.empty() || *date < 0.55 * dates_.front()) dates_.insert(dates_.begin(), *date);
  }
  Calls calls(*surface_, dates_.front(), dates_.back());
  for (const double date : dates_) {
    calls.move_to(date);
    calls_.push_back(calls);
  }
}

Miss RepricingError::of(const Timeline& timeline) const {
  const double spot = surface_->forward.spot;
  Timeline unwatched = timeline;
  unwatched.watched = false;
  const auto tables = make_tables({{spot, surface_}}, std::move(unwatched));
  const CurvedSteps& steps = *tables;
  std::vector<double> masses;
  Miss worst;
  std::size_t checked = 0;
  for (std::size_t k = 0; checked < dates_.size(); ++k) {
    // The masses lie on the nodes of the tables that read the state next.
    const Table& next = k + 1 < timeline.steps() ? steps.advance[k + 1] : steps.log_price[k];
    std::vector<double> moved(next.cells - 1, 0.0);
    if (k == 0) deposit(moved, next, value_at(steps, steps.advance[0], std::log(spot)), 1);
    for (std::size_t i = 0; i < masses.size(); ++i)
      deposit(moved, next, value_at_node(steps, steps.advance[k], i), masses[i]);
    masses = diffuse(moved, normal_weights(1 / next.inverse_width, 0.5));
    if (timeline.dates[k] != dates_[checked]) continue;
    worst = std::max(worst, worst_error(steps, k, masses, calls_[checked], dates_[checked]));
    ++checked;
  }
  return worst;
}

}  // namespace coarea::detail
