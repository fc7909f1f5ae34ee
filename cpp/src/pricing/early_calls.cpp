#include "pricing/early_calls.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"
#include "pricing/aim.hpp"

namespace coarea::detail {
namespace {

// Such as a daily knock-in, which makes each call's jump costly.
bool has_long_tests(const Callable& trade, std::size_t assets) {
  std::size_t crossings = 0;
  for (const auto& test : trade.tests) crossings += test.crossings.size();
  return crossings > 4 * trade.tests.size() * assets;
}

// A call's noise falls about as 1 / its number, and its cost is a pass over the later tests.
std::vector<EarlyCalls::Call> first_calls(const Callable& trade, std::size_t assets, bool costly) {
  std::vector<EarlyCalls::Call> calls;
  for (std::size_t date = 0; date < trade.dates.size(); ++date) {
    if (const auto test = trade.dates[date].call)
      calls.push_back({date, *test, (trade.dates[date].step + 1) * assets, 0, 0});
  }
  const double most =
      (costly ? 0.7 : 1.6) * std::sqrt(std::min(static_cast<double>(calls.size()), 20.0));
  calls.resize(std::max<std::size_t>(static_cast<std::size_t>(most), 1));
  return calls;
}

// The end, which decides the loss, then the first call, and then each that halves a gap.
std::vector<std::size_t> key_steps_of(const Callable& trade, std::size_t first_call,
                                      std::size_t last_step) {
  std::vector<std::size_t> steps{last_step, trade.dates[first_call].step};
  const std::size_t count = trade.dates.size();
  for (const std::size_t date : {count / 3, first_call + 1, 2 * count / 3, count / 2}) {
    if (date < count) steps.push_back(trade.dates[date].step);
  }
  return steps;
}

}  // namespace

std::shared_ptr<const EarlyCalls> plan_early_calls(Plan& plan) {
  const Dynamics& dynamics = plan.dynamics;
  if (plan.method != Method::automatic || dynamics.mixed()) return nullptr;
  auto trade =
      as_callable(plan.graph, [&](double date) { return std::exp(-dynamics.rate.at(date)); });
  if (!trade) return nullptr;
  const bool costly = has_long_tests(*trade, dynamics.assets());
  auto calls = first_calls(*trade, dynamics.assets(), costly);
  std::vector<Graph::Index> treated;
  for (const auto& call : calls) {
    for (const auto& crossing : trade->tests[call.test].crossings)
      treated.push_back(crossing.limit);
  }
  // A knock-in that is watched throughout is decided sooner than one at the end.
  Aim aim = aim_to_the_end(dynamics, plan.graph, treated, costly ? 0.8 : 0.2);
  const auto& [direction, dual] = aim;
  for (auto& [date, test, nodes, early, late] : calls) {
    early = std::sqrt(dot(direction.data(), dual.data(), nodes));
    late = std::sqrt(dot(&direction[nodes], &dual[nodes], dual.size() - nodes));
    if (!(std::min(early, late) > 1e-5)) return nullptr;
  }
  plan.aim = std::move(aim);
  auto steps = key_steps_of(*trade, calls[0].date, plan.timeline.steps() - 1);
  return std::make_shared<EarlyCalls>(
      EarlyCalls{std::move(*trade), std::move(calls), !costly, std::move(steps)});
}

}  // namespace coarea::detail
