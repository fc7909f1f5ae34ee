// Contracts on any of a model's assets, shares, and what has been paid.
#include <cmath>
#include <vector>

#include "coarea/coarea.hpp"
#include "contracts/today.hpp"
#include "harness.hpp"

using namespace coarea;

TEST(a_hedged_put_reads_the_asset_that_it_names) {
  const MultiAssetBlackScholes model{{50, 120}, 0.0, {0.3, 0.2}, {{1, 0.5}, {0.5, 1}}};
  European put{120, 1.0, Right::put};
  put.asset = 1;
  const Greeks g = greeks(model, put + 0.5 * Contract(Share{1}));
  const double in_the_money = 0.5 * std::erfc(0.1 / std::sqrt(2.0));  // Black's N(-d1)
  CHECK(std::abs(g.price().value - (120 * (1 - 2 * in_the_money) + 60)) < 1e-3);
  CHECK(std::abs(g.delta(1).value - (0.5 - in_the_money)) < 1e-4);
  CHECK(g.delta(0).value == 0);
}

TEST(what_was_paid_runs_from_the_earlier_time_until_before_today) {
  Contract flows = pay(1, -0.3) + pay(price(-0.25), -0.2) + pay(100, 0) + Share{};
  flows += pay(1000, -0.1, price(-0.25) > 50);
  CHECK(detail::paid_since(flows, {{-0.25, 10}}, {20}, -0.2) == 10);
}
