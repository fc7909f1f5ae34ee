#include "pricing/greek_table.hpp"

#include <algorithm>
#include <cmath>

#include "base/check.hpp"

namespace coarea::detail {

const std::vector<GreekFacts>& greek_table() {
  constexpr RelativeTo itself = RelativeTo::itself;
  constexpr RelativeTo largest = RelativeTo::largest_entry;
  static const std::vector<GreekFacts> table{
      {Greek::price, "price", Shape::scalar, itself, "money"},
      {Greek::delta, "delta", Shape::by_asset, itself, "per unit of spot"},
      {Greek::gamma, "gamma", Shape::by_two_assets, itself, "per unit of spot, squared"},
      {Greek::vega, "vega", Shape::by_asset, itself, "per unit of volatility"},
      {Greek::rho, "rho", Shape::scalar, itself, "per unit of rate"},
      {Greek::theta, "theta", Shape::scalar, itself, "per year"},
      {Greek::theta_maturity, "theta_maturity", Shape::scalar, itself, "per year"},
      {Greek::vega_buckets, "vega_buckets", Shape::by_quote, largest, "per unit of volatility"},
      {Greek::rho_buckets, "rho_buckets", Shape::by_rate_pillar, largest, "per unit of rate"},
      {Greek::dividend_buckets, "dividend_buckets", Shape::by_dividend, largest,
       "per unit of yield or amount"},
      {Greek::correlation, "correlation", Shape::by_pair, largest, "per unit of correlation"},
      {Greek::delta_sticky_strike, "delta_sticky_strike", Shape::by_asset, itself,
       "per unit of spot"},
      {Greek::gamma_sticky_strike, "gamma_sticky_strike", Shape::by_two_assets, itself,
       "per unit of spot, squared"},
      {Greek::theta_sticky_strike, "theta_sticky_strike", Shape::scalar, itself, "per year"},
      {Greek::cash_flows, "cash_flows", Shape::by_pay_date, largest, "money, not discounted"},
      {Greek::last_payment, "last_payment", Shape::by_pay_date, largest, "probability"},
      {Greek::quanto_correlation, "quanto_correlation", Shape::by_asset, largest,
       "per unit of correlation"},
      {Greek::quanto_vega, "quanto_vega", Shape::by_asset, largest, "per unit of volatility"},
      {Greek::quanto_rho, "quanto_rho", Shape::by_asset, largest, "per unit of rate"},
  };
  return table;
}

const GreekFacts& about(Greek greek) {
  for (const GreekFacts& facts : greek_table()) {
    if (facts.greek == greek) return facts;
  }
  refuse("each of which", "a Greek", static_cast<int>(greek));
}

std::size_t entries_of(Shape shape, std::size_t assets) {
  if (is_matrix(shape)) return assets * assets;
  return shape == Shape::by_asset ? assets : 1;
}

bool requests(const Options& options, Greek greek) {
  return std::find(options.which.begin(), options.which.end(), greek) != options.which.end();
}

void request(Options& options, Greek greek) {
  if (!requests(options, greek)) options.which.push_back(greek);
}

void withdraw(Options& options, Greek greek) {
  auto& which = options.which;
  which.erase(std::remove(which.begin(), which.end(), greek), which.end());
}

void refuse_greek(Greek greek, const std::string& reason) {
  throw Refusal(Message::argument("which") + " must not include " + name_of(greek) + reason);
}

double shortfall(const Budget& budget, const Greeks& greeks) {
  double worst = 0;
  for (const auto& [greek, estimates] : greeks.estimates) {
    double largest = 0;
    for (const Estimate& e : estimates) largest = std::max(largest, std::abs(e.value));
    const bool own = about(greek).tolerance == RelativeTo::itself;
    for (const Estimate& e : estimates)
      worst = std::max(worst, budget.shortfall(e.standard_error, own ? e.value : largest));
  }
  return worst;
}

}  // namespace coarea::detail
