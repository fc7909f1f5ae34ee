// The grammar of payoffs, and a contract's history.
#include <cmath>
#include <limits>
#include <vector>

#include "coarea/coarea.hpp"
#include "contracts/expression.hpp"
#include "contracts/graph.hpp"
#include "contracts/today.hpp"
#include "harness.hpp"

using namespace coarea;

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Estimate price_of(const Contract& contract, std::vector<Fixing> fixings = {}) {
  Options options;
  options.which = {Greek::price};
  options.paths = 8192;
  options.fixings = std::move(fixings);
  return greeks(BlackScholes{100, 0.08, 0.25, 0.04}, contract, options).price();
}

Autocallable note_on(const Schedule& dates, double maturity) {
  return {{100}, maturity, dates, {1.1}, 0.02, 0.8, 0.6};
}

}  // namespace

TEST(a_chain_of_any_depth_is_walked_aged_and_released_without_recursion) {
  constexpr std::size_t links = 100'000;
  Condition alive = price(-1) > 50;
  Statistic total = price(-1);
  const Statistic last = price(1);
  for (std::size_t i = 0; i < links; ++i) {
    alive = alive & (last < 200.0 + static_cast<double>(i));
    total = where(alive, total + last, total);
  }
  const Contract chain = pay(total, 1, alive);
  const Contract live = detail::as_of_today(chain, {{-1, 90}}, {100}).contract;
  const std::size_t nodes = detail::in_order(live).size();
  CHECK(nodes > links && nodes < 6 * links);
  CHECK(!detail::compile(live, {1.0}, {100}, 1000).graph);
}

TEST(memory_takes_linear_space_and_expands_to_one_flow_for_each_pair_of_dates) {
  const auto nodes = [](int dates) { return detail::in_order(note_on(dates, 3)).size(); };
  CHECK(nodes(360) - nodes(240) == nodes(240) - nodes(120));
  const Contract note = note_on(12, 3);
  const auto compiled =
      detail::compile(note, detail::dates_of(note, detail::in_order(note), false), {100});
  CHECK(compiled.graph && compiled.graph->flows.size() == 12 * 13 / 2 + 12 + 1);
}

TEST(a_history_in_any_order_gives_the_trade_aged_by_hand) {
  const Autocallable whole = note_on({-0.75, -0.5, -0.25, 0.25, 0.5}, 0.5);
  Autocallable rest = note_on({0.25, 0.5}, 0.5);
  rest.missed_coupons = 2;
  const std::vector<Fixing> history{{-0.25, 70}, {-3, 1}, {-0.75, 90}, {-0.5, 5, 1}, {-0.5, 75}};
  CHECK_NEAR(price_of(whole, history).value, price_of(rest).value, 1e-10);
  CHECK(price_of(whole, {{-0.75, 110}}).value == 0);
  CHECK_REFUSED(price_of(whole, {{-0.75, 90}, {-0.25, 70}}), "asset 0 at time -0.5");
  CHECK_REFUSED(price_of(whole, {{-0.75, 90}, {-0.75, 91}}), "two prices");
  CHECK_REFUSED(price_of(whole, {{-0.75, -90}}), "asset 0 at time -0.75");
}

TEST(a_fixed_payment_stays_until_it_is_paid) {
  const Contract fixed = pay(price(-0.2) - price(0), 0.5) + pay(price(-0.3), -0.1);
  CHECK_NEAR(price_of(fixed, {{-0.2, 103}}).value, 3 * std::exp(-0.04), 1e-12);
  CHECK_NEAR(price_of(fixed, {{-0.2, 103}, {0, 101}}).value, 2 * std::exp(-0.04), 1e-12);
}

TEST(a_history_must_bear_out_a_hit) {
  Barrier option{100, 120, 0.5, {-0.2, -0.1, 0.5}, BarrierKind::up_and_in};
  const double vanilla = price_of(European{100, 0.5}).value;
  CHECK_NEAR(price_of(option, {{-0.1, 120}}).value, vanilla, 1e-10);
  option.hit = true;
  CHECK_NEAR(price_of(option).value, vanilla, 1e-10);
  CHECK_REFUSED(price_of(option, {{-0.2, 110}, {-0.1, 119}}), "contradict hit");
}

TEST(continuous_barriers_have_haugs_values) {
  const Barrier out{100,         95, 0.5, Schedule::continuous(), BarrierKind::down_and_out,
                    Right::call, 3};
  CHECK_ESTIMATE(price_of(out), 6.7924, 0.01);
  const Condition hit = ~stays_between(95, infinity, 0, 0.5);
  CHECK_ESTIMATE(price_of(pay(where(hit, maximum({price(0.5) - 100, 0}), 3), 0.5)), 4.0109, 0.01);
}
