#include "pricing/shared/early_calls.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"
#include "pricing/shared/aim.hpp"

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

// The lowest of the loss's tests, if it is below all the others of each flow that reads it.
std::optional<EarlyCalls::KnockIn> knock_in_of(const Callable& trade, std::size_t last_prices) {
  const auto& finals = trade.finals;
  const auto loss =
      std::find_if(finals.begin(), finals.end(), [](const auto& f) { return !f.worst.empty(); });
  if (loss == finals.end() || loss->fails.empty()) return std::nullopt;
  std::size_t test = loss->fails[0];
  for (const std::size_t other : loss->fails) test = trade.is_lower(other, test) ? other : test;
  const auto& crossings = trade.tests[test].crossings;
  const auto is_early = [&](const auto& crossing) { return crossing.node < last_prices; };
  if (crossings.size() < 2 || std::any_of(crossings.begin(), crossings.end(), is_early))
    return std::nullopt;
  EarlyCalls::KnockIn found{test, static_cast<std::size_t>(loss - finals.begin()), 0};
  for (const auto& final : finals) {
    const bool fails = std::find(final.fails.begin(), final.fails.end(), test) != final.fails.end();
    if (!fails && final.holds != test) continue;
    const auto is_higher = [&](std::size_t other) {
      return other == test || trade.is_lower(test, other);
    };
    if ((fails && final.holds) || final.discount != 0 ||
        (&final != &*loss && !final.worst.empty()) ||
        !std::all_of(final.fails.begin(), final.fails.end(), is_higher))
      return std::nullopt;
    found.fixed += fails ? final.fixed : -final.fixed;
  }
  return found;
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

std::shared_ptr<const EarlyCalls> plan_early_calls(SharedPlan& plan) {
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
  const auto knock_in = knock_in_of(*trade, plan.graph.price_nodes - dynamics.assets());
  return std::make_shared<EarlyCalls>(
      EarlyCalls{std::move(*trade), knock_in, std::move(calls), !costly, std::move(steps)});
}

}  // namespace coarea::detail
