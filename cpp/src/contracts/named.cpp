// Shares, Europeans, digitals, Asians and range accruals, written in the public building blocks.
#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "contracts/terms.hpp"

namespace coarea {
namespace {

using namespace detail;

Condition in_the_money(const Statistic& underlying, double strike, Right right) {
  if (strike != 0) require_price("strike", strike);
  return right == Right::call ? underlying >= strike : underlying < strike;
}

template <class Averaged>
std::vector<Statistic> fixings(const Averaged& terms) {
  const auto& past = terms.past;
  require_within("the number of past fixings", static_cast<double>(past.size()), 0, max_dates);
  auto all = prices(monitored(terms.monitoring, terms.maturity,
                              pay_date(terms.maturity, terms.payment), !past.empty()),
                    terms.asset);
  for (const double fixing : past) {
    require_price("past", fixing);
    all.emplace_back(fixing);
  }
  return all;
}

template <class AsianContract>
Statistic asian_average(const AsianContract& asian) {
  const auto all = fixings(asian);
  return asian.averaging == Averaging::geometric ? geometric_average(all) : average(all);
}

}  // namespace

Contract detail::option(const Statistic& underlying, double strike, Right right, double at,
                        const Condition& when) {
  const Condition exercised = in_the_money(underlying, strike, right);
  return pay(right == Right::call ? underlying - strike : strike - underlying, at,
             exercised & when);
}

Share::operator Contract() const {
  Contract contract = pay(price(0, asset), 0);
  Blocks::flows(contract).back().held = true;
  return contract;
}

European::operator Contract() const {
  const double at = pay_date(maturity, payment);
  return option(price(maturity, asset), strike, right, at);
}

Digital::operator Contract() const {
  require_amount("cash", cash);
  const auto dates = monitored(monitoring, maturity, -unbounded, false);
  const Statistic last = price(dates.back(), asset);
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

RangeAccrual::operator Contract() const {
  require_amount("cash", cash);
  require_range(lower, upper);
  const double at = pay_date(maturity, payment);
  const auto all = fixings(*this);
  const Statistic share = cash / static_cast<double>(all.size());
  Contract contract;
  for (const Statistic& fixing : all) {
    contract +=
        pay(share, at, (fixing >= lower) & (upper < unbounded ? fixing <= upper : Condition{}));
  }
  return contract;
}

}  // namespace coarea
