#include <cmath>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"

using namespace coarea;

namespace {

Estimate price_at_no_rate(const Contract& contract, const std::vector<Fixing>& fixings = {}) {
  Options options;
  options.which = {Greek::price};
  options.paths = 4096;
  options.seed = 3;
  options.fixings = fixings;
  return greeks(BlackScholes{100, 0.0, 0.2}, contract, options).price();
}

}  // namespace

TEST(functions_of_past_prices_are_those_of_numbers) {
  const std::vector<Fixing> fixings{{-0.3, 120}, {-0.2, 80}, {-0.1, 90}};
  const auto path = prices({-0.3, -0.2, -0.1});
  const auto today = [&](const Statistic& amount) {
    return price_at_no_rate(pay(amount, 0), fixings).value;
  };
  CHECK_NEAR(today(abs(path[1] - 100)), 20, 1e-12);
  CHECK_NEAR(today(pow(path[0] + 1, 0.5) + pow(path[1] - 82, 3)), 3, 1e-12);
  CHECK_NEAR(today(log(path[0] / path[1])), std::log(1.5), 1e-12);
  CHECK_NEAR(today(ranked(path)[1]), 90, 1e-12);
  CHECK_NEAR(today((path[0] > 85) + (path[1] > 85) + 2 * (path[2] > 85)), 3, 1e-12);
}

TEST(a_squared_log_return_has_its_closed_form) {
  const Estimate squared = price_at_no_rate(pay(pow(log(price(1) / 100), 2), 1));
  CHECK_NEAR(squared.value, 0.0404, 4 * squared.standard_error);
  CHECK(squared.standard_error < 2e-4);
  CHECK_REFUSED(log(price(1) - 100), "can be negative");
  CHECK_REFUSED(pow(price(1) - 100, 0.5), "can be negative");
}

TEST(a_future_reference_becomes_an_ordinary_one) {
  Autocallable fixed{{104}, 1.0, 4, {1.0}, 0.02, 0.8, 0.7};
  Autocallable averaged = fixed;
  averaged.future_reference = {average(prices({-0.2, -0.1}))};
  CHECK_REFUSED(price_at_no_rate(averaged), "reference must be empty");
  averaged.reference.clear();
  CHECK_NEAR(price_at_no_rate(averaged, {{-0.2, 96}, {-0.1, 112}}).value,
             price_at_no_rate(fixed).value, 1e-10);
}
