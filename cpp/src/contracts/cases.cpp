#include "contracts/cases.hpp"

#include <algorithm>
#include <optional>

#include "contracts/outline.hpp"
#include "contracts/walk.hpp"

namespace coarea::detail {
namespace {

using Pointer = Expression::Pointer;
using Kind = Expression::Kind;

class Splitter {
 public:
  /// Any event, with its cases split if it is one comparison.
  Pointer operator()(const Pointer& event) {
    if (event->kind != Kind::above || made_ > most_comparisons) return event;
    const Expression& statistic = *event->terms[0].child;
    const auto cases = has_few_cases(statistic) ? first_cases(statistic, 1, 0) : std::nullopt;
    if (!cases) return event;
    node::Terms events;
    for (const auto& [guard, piece] : cases->list) {
      ++made_;
      const Pointer passes = (*this)(node::above(piece, event->constant, event->strict));
      events.push_back({1, node::junction(Kind::all, {{1, guard}, {1, passes}})});
    }
    return node::junction(cases->junction, std::move(events));
  }

 private:
  static constexpr int most_comparisons = 20'000;
  static constexpr int deepest = 50;

  /// The statistic passes a level if any, or all, of these pass it while their guards hold.
  struct Cases {
    struct Case {
      Pointer guard;
      Pointer piece;
    };
    Kind junction;
    std::vector<Case> list;
  };

  // Those of the first maximum, minimum or choice within `e`. The compared statistic rises with `e`
  // if `sense` is 1, falls with it if -1, and may do either if 0.
  std::optional<Cases> first_cases(const Expression& e, int sense, int depth) {
    if (e.kind == Kind::choice) return either(e.terms[0].child, e.terms[1].child, e.terms[2].child);
    if (e.kind == Kind::maximum || e.kind == Kind::minimum) return candidates(e, sense);
    if (depth > deepest) return std::nullopt;
    std::size_t i = 0;
    while (e.terms[i].child->pieces == 1) ++i;
    auto cases = first_cases(*e.terms[i].child, sense * sense_of_term(e, i), depth + 1);
    if (!cases) return std::nullopt;
    for (auto& [guard, piece] : cases->list) {
      node::Terms terms = e.terms;
      terms[i].child = piece;
      piece = node::like(e, std::move(terms));
    }
    return cases;
  }

  static int sense_of_term(const Expression& e, std::size_t i) {
    if (e.kind == Kind::sum) return e.terms[i].weight > 0 ? 1 : -1;
    const Expression& other = *e.terms[1 - i].child;
    return other.lowest >= 0 ? 1 : other.highest <= 0 ? -1 : 0;
  }

  static Cases either(const Pointer& event, const Pointer& then, const Pointer& otherwise) {
    return {Kind::any, {{event, then}, {node::negation(event), otherwise}}};
  }

  Cases candidates(const Expression& extreme, int sense) {
    const bool highest = extreme.kind == Kind::maximum;
    if (sense != 0) {
      Cases cases{highest == (sense > 0) ? Kind::any : Kind::all, {}};
      for (const auto& term : extreme.terms) cases.list.push_back({node::truth(true), term.child});
      return cases;
    }
    const Pointer& first = extreme.terms[0].child;
    const Pointer rest =
        node::extreme(extreme.kind, {extreme.terms.begin() + 1, extreme.terms.end()});
    const double sign = highest ? 1 : -1;
    const Pointer lead = node::sum(0, {{sign, first}, {-sign, rest}});
    return either((*this)(node::above(lead, 0, false)), first, rest);
  }

  int made_ = 0;
};

}  // namespace

void split_comparisons(Contract& contract) {
  const auto& flows = Blocks::flows(contract);
  const auto has_cases = [](const CashFlow& flow) {
    return flow.amount->has_cases || (flow.when && flow.when->has_cases);
  };
  if (std::none_of(flows.begin(), flows.end(), has_cases)) return;
  Splitter split;
  const auto remake = [&](const Expression& e, node::Terms terms) {
    return split(node::like(e, std::move(terms)));
  };
  rewrite_flows(contract, {[](const Expression& e) { return e.has_cases; }, nullptr, remake});
}

}  // namespace coarea::detail
