#include "contracts/callable.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <map>

namespace coarea::detail {
namespace {

constexpr std::size_t most_tests = 256;
using TestSet = std::bitset<most_tests>;

// Reads an amount as constant + scale × the lowest of some weighted prices.
bool read_worst(const Graph::Flow& flow, Callable::Final& final) {
  using Step = Graph::Operation::Kind;
  const auto& tape = flow.kinked;
  const auto is_multiple_of = [&](const Graph::Operation& sum, Step kind) {
    return sum.constant == 0 && sum.inputs.size() == 1 && tape[sum.inputs[0].index].kind == kind;
  };
  if (!flow.terms.empty() || !is_multiple_of(tape.back(), Step::minimum)) return false;
  final.scale = tape.back().inputs[0].weight;
  for (const auto& candidate : tape[tape.back().inputs[0].index].inputs) {
    const Graph::Operation& sum = tape[candidate.index];
    if (!is_multiple_of(sum, Step::node) || sum.inputs[0].weight <= 0) return false;
    final.worst.push_back({tape[sum.inputs[0].index].node, std::log(sum.inputs[0].weight)});
  }
  return true;
}

class CallableReader {
 public:
  CallableReader(const Graph& graph, const std::function<double(double)>& discount)
      : graph_(graph),
        discount_(discount),
        crossings_(graph.limits, nullptr),
        gates_(graph.limits, nullptr),
        failing_(graph.limits) {
    for (const auto& crossing : graph.node_crossings) crossings_[crossing.limit] = &crossing;
    for (const auto& gate : graph.gates) gates_[gate.limit] = &gate;
    failing_[Graph::plus_infinity] = TestSet();
  }

  std::optional<Callable> read() {
    if (!find_tests() || !find_dates()) return std::nullopt;
    arrears_.assign(out_.dates.size() + 1, std::vector<double>(out_.dates.size(), 0.0));
    for (const auto& flow : graph_.flows) {
      if (!add(flow)) return std::nullopt;
    }
    if (!arrears_are_carried() || has_tie()) return std::nullopt;
    return std::move(out_);
  }

 private:
  [[nodiscard]] std::size_t step_of(const Graph::NodeCrossing& crossing) const {
    return crossing.node / graph_.assets;
  }

  // Every flow's ends must be made of tests. These are numbered by date, the final ones last.
  bool find_tests() {
    std::vector<bool> below(graph_.limits, false);
    std::vector<bool> is_test(graph_.limits, false);
    for (const auto& flow : graph_.flows) is_test[flow.lower] = below[flow.upper] = true;
    for (auto limit = graph_.limits; limit-- > Graph::plus_infinity + 1;) {
      const Graph::Gate* gate = gates_[limit];
      if (below[limit] && gate != nullptr && gate->lowest) {
        for (const Graph::Index input : gate->inputs) below[input] = true;
      } else {
        is_test[limit] = is_test[limit] || below[limit];
      }
      if (is_test[limit] && !add_test(static_cast<Graph::Index>(limit))) return false;
    }
    auto& tests = out_.tests;
    if (tests.size() > most_tests) return false;
    std::stable_sort(tests.begin(), tests.end(),
                     [&](const auto& a, const auto& b) { return place_of(a) < place_of(b); });
    for (std::size_t i = 0; i < tests.size(); ++i) {
      failing_[tests[i].limit] = TestSet().set(i);
      test_of_[tests[i].limit] = i;
    }
    for (const auto& gate : graph_.gates) {
      if (!below[gate.limit] || !gate.lowest) continue;
      for (const Graph::Index input : gate.inputs) failing_[gate.limit] |= failing_[input];
    }
    return true;
  }

  bool add_test(Graph::Index limit) {
    const Graph::Gate* gate = gates_[limit];
    if (gate != nullptr && gate->lowest) return false;
    Callable::Test& test = out_.tests.emplace_back(Callable::Test{limit, {}});
    for (const Graph::Index input : gate != nullptr ? gate->inputs : std::vector{limit}) {
      if (crossings_[input] == nullptr) return false;
      test.crossings.push_back(*crossings_[input]);
    }
    return out_.tests.size() <= most_tests;
  }

  [[nodiscard]] std::size_t last_step() const { return graph_.price_nodes / graph_.assets - 1; }

  // A test's step, or the last if it reads several.
  [[nodiscard]] std::size_t place_of(const Callable::Test& test) const {
    const std::size_t step = step_of(test.crossings[0]);
    const auto on_step = [&](const auto& crossing) { return step_of(crossing) == step; };
    return std::all_of(test.crossings.begin(), test.crossings.end(), on_step) ? step : last_step();
  }

  // A test of one price may be merged into a barrier's limit, so each must be of several.
  // The calls are the tests that every flow of the last pay date needs to fail.
  bool find_dates() {
    double end = 0;
    for (const auto& flow : graph_.flows) end = std::max(end, flow.date);
    TestSet needed = ~TestSet();
    for (const auto& flow : graph_.flows) {
      if (flow.date == end) needed &= failing_[flow.upper];
    }
    auto& dates = out_.dates;
    std::size_t& test = out_.first_final_test;
    for (; test < out_.tests.size() && place_of(out_.tests[test]) < last_step(); ++test) {
      if (out_.tests[test].crossings.size() < 2) return false;
      const std::size_t step = place_of(out_.tests[test]);
      if (dates.empty() || dates.back().step != step) dates.emplace_back().step = step;
      auto& role = needed[test] ? dates.back().call : dates.back().coupon;
      if (role) return false;
      role = test;
      date_of_.push_back(dates.size() - 1);
    }
    calls_before_.assign(dates.size() + 1, TestSet());
    coupons_before_ = calls_before_;
    for (std::size_t d = 0; d < dates.size(); ++d) {
      calls_before_[d + 1] = calls_before_[d];
      coupons_before_[d + 1] = coupons_before_[d];
      const Callable::Date& date = dates[d];
      if (date.call) calls_before_[d + 1].set(*date.call);
      if (date.coupon) coupons_before_[d + 1].set(*date.coupon);
      if (date.call && date.coupon && !out_.is_lower(*date.coupon, *date.call)) return false;
    }
    date_of_.resize(out_.tests.size(), dates.size());
    return calls_before_.back().any();
  }

  bool add(const Graph::Flow& flow) {
    const std::size_t end = out_.dates.size();
    const bool fixed = flow.terms.empty() && flow.kinked.empty();
    const TestSet& failing = failing_[flow.upper];
    const TestSet calls = failing & calls_before_[end];
    const TestSet missed = failing & coupons_before_[end];
    const TestSet others = failing ^ calls ^ missed;
    const double discount = discount_(flow.date);
    const double value = discount * flow.weight * flow.constant;
    std::optional<std::size_t> holds;
    if (flow.lower != Graph::minus_infinity) holds = test_of_.at(flow.lower);
    if (fixed && !holds && failing == calls) return add_if_alive(calls, value);

    const std::size_t date = holds ? date_of_[*holds] : end;
    if (calls != calls_before_[date] || (date < end && (others.any() || !fixed))) return false;
    if (missed.any()) return fixed && others.none() && add_arrears(flow, holds, missed, discount);
    if (date < end) {
      Callable::Date& paid = out_.dates[date];
      (holds == paid.call ? paid.if_called : paid.if_earned) += value;
      return true;
    }
    Callable::Final& final = out_.finals.emplace_back();
    final.holds = holds;
    final.fixed = value;
    for (auto test = out_.first_final_test; test < out_.tests.size(); ++test) {
      if (others[test]) final.fails.push_back(test);
    }
    if (fixed) return true;
    const bool known = !holds && read_worst(flow, final);
    final.scale *= discount * flow.weight;
    return known && std::all_of(final.worst.begin(), final.worst.end(), [&](const auto& price) {
             return price.index / graph_.assets == last_step();
           });
  }

  // Such a flow is a constant, less its value on each call that it must survive.
  bool add_if_alive(const TestSet& calls, double value) {
    for (auto& date : out_.dates) {
      if (date.call && calls[*date.call]) date.if_called -= value;
    }
    return std::find(calls_before_.begin(), calls_before_.end(), calls) != calls_before_.end();
  }

  // The missed coupons must be all from some date on, and be paid when the next is earned.
  bool add_arrears(const Graph::Flow& flow, std::optional<std::size_t> holds, const TestSet& missed,
                   double discount) {
    const std::size_t end = out_.dates.size();
    const std::size_t date = holds ? date_of_[*holds] : end;
    std::size_t first = 0;
    while (!missed[first]) ++first;
    const std::size_t since = date_of_[first];
    if (since >= date || missed != (coupons_before_[date] ^ coupons_before_[since])) return false;
    arrears_[date][since] += flow.weight * flow.constant;
    if (date == end) {
      if (!last_arrears_) {
        last_arrears_ = out_.finals.size();
        out_.finals.push_back({holds, {}, 0, discount, 0, {}});
      }
      const Callable::Final& final = out_.finals[*last_arrears_];
      return final.holds == holds && final.discount == discount;
    }
    Callable::Date& paid = out_.dates[date];
    if (paid.discount == 0) paid.discount = discount;
    return holds == (paid.coupon ? paid.coupon : paid.call) && paid.discount == discount;
  }

  bool arrears_are_carried() {
    for (std::size_t since = 0; since < out_.dates.size(); ++since) {
      const double amount = out_.dates[since].if_missed = arrears_[since + 1][since];
      for (std::size_t date = since + 2; date < arrears_.size(); ++date) {
        if (std::abs(arrears_[date][since] - amount) > 1e-13 * std::abs(amount)) return false;
      }
    }
    return true;
  }

  // Whether a final test shares a boundary with a call, so that their jumps cannot be told apart.
  [[nodiscard]] bool has_tie() const {
    std::vector<double> call_level(graph_.price_nodes, HUGE_VAL);
    for (const auto& date : out_.dates) {
      if (!date.call) continue;
      for (const auto& [limit, node, level] : out_.tests[*date.call].crossings) {
        if (call_level[node] != HUGE_VAL) return true;
        call_level[node] = level;
      }
    }
    for (auto test = out_.first_final_test; test < out_.tests.size(); ++test) {
      for (const auto& [limit, node, level] : out_.tests[test].crossings) {
        if (std::abs(level - call_level[node]) < 1e-9) return true;
      }
    }
    return false;
  }

  const Graph& graph_;
  const std::function<double(double)>& discount_;
  // By limit.
  std::vector<const Graph::NodeCrossing*> crossings_;
  std::vector<const Graph::Gate*> gates_;
  std::vector<TestSet> failing_;  // the tests that fail below it
  std::map<Graph::Index, std::size_t> test_of_;
  std::vector<std::size_t> date_of_;  // by test
  // By date, and then for the end.
  std::vector<TestSet> calls_before_;
  std::vector<TestSet> coupons_before_;
  std::vector<std::vector<double>> arrears_;  // and by the date since which they are owed
  std::optional<std::size_t> last_arrears_;   // among the final flows
  Callable out_;
};

}  // namespace

bool Callable::is_lower(std::size_t first, std::size_t second) const {
  const auto& low = tests[first].crossings;
  const auto& high = tests[second].crossings;
  return std::equal(
      low.begin(), low.end(), high.begin(), high.end(),
      [](const auto& a, const auto& b) { return a.node == b.node && a.level < b.level - 1e-9; });
}

std::optional<Callable> as_callable(const Graph& graph,
                                    const std::function<double(double)>& discount) {
  const auto is_never_paid = [](const Graph::Flow& flow) {
    return flow.lower == Graph::plus_infinity || flow.upper == Graph::minus_infinity;
  };
  if (graph.assets == 1 || graph.flows.size() < 3 || graph.sum_parts + graph.blends.size() > 0 ||
      std::any_of(graph.flows.begin(), graph.flows.end(), is_never_paid))
    return std::nullopt;
  return CallableReader(graph, discount).read();
}

}  // namespace coarea::detail
