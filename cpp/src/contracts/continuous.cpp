#include "contracts/continuous.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>

#include "contracts/walk.hpp"
#include "market/limits.hpp"
#include "quadrature/gauss_legendre.hpp"

namespace coarea::detail {
namespace {

using Pointer = Expression::Pointer;
using Corridor = Expression::Corridor;
using Kind = Expression::Kind;

// Eight events have this many joint outcomes, and this many intersections.
constexpr std::size_t max_outcomes = 256;
constexpr std::size_t max_events = 500;

bool is_continuous(const Expression& e) { return e.continuous; }
bool is_continuous(const CashFlow& flow) {
  return flow.amount->continuous || (flow.when && flow.when->continuous);
}

/// An exit after the previous window and by `end` is paid at `paid`.
struct ExitWindow {
  double end;
  double paid;
};

// With D the discount factor and F(t) the chance of an exit by t, a payment at the exit is worth
//
//     ∫ D dF = D(T) F(T) - ∫ F dD ≈ D(T) F(T) - Σ F(tₖ) (D(cₖ) - D(cₖ₋₁)),
//
// where tₖ are the points of a Gauss rule and cₖ its cumulative weights. Summed by parts, that pays
// an exit between tₖ and tₖ₊₁ at cₖ, whatever the curve. F rises on the time scale of the squared
// distance to the barrier, which gamma must resolve, so the rule is even in log t at first and in
// √t later. Times are from the start of the watch.
std::vector<ExitWindow> exit_windows(double length, double log_distance) {
  const double first = std::max(std::min(log_distance * log_distance / 10, length / 300), 1e-8);
  if (length < 10 * first) return {{length, length / 2}};
  const double bend = length / 50;
  const auto coordinate = [&](double t) { return std::log(std::expm1(std::sqrt(t / bend))); };
  const double from = coordinate(first);
  const double span = coordinate(length) - from;
  const double points = std::min(4 + std::log(length / first) + 6 * length, 64.0);

  auto rule = gauss_legendre(static_cast<std::size_t>(points));
  double total = 0;
  for (auto& [point, weight] : rule) {
    const double growth = std::exp(from + span * point);
    const double root = std::log1p(growth);
    point = bend * root * root;
    weight *= root * growth / (1 + growth);
    total += weight;
  }
  std::vector<ExitWindow> windows;
  double paid = first;
  for (const auto& [point, weight] : rule) {
    windows.push_back({point, paid});
    paid += (length - first) * weight / total;
  }
  windows.push_back({length, length});
  return windows;
}

void add_exit_payments(const CashFlow& flow, const std::vector<double>& spot,
                       std::vector<CashFlow>& flows) {
  const Corridor whole = flow.when->terms[0].child->corridors[0];
  const double length = whole.end - whole.start;
  const double price = spot[whole.asset];
  // A watch that starts later may find the price at any distance.
  const double distance = whole.start > 0
                              ? std::sqrt(length / 1000)
                              : std::log(std::min(price / whole.lower, whole.upper / price));
  Pointer stayed = node::truth(true);
  for (const auto& [end, paid] : exit_windows(length, distance)) {
    Corridor part = whole;
    if (end < length) part.end = whole.start + end;
    const Pointer stays = node::inside({part});
    flows.push_back({flow.weight, flow.amount, flow.date - (length - paid),
                     node::junction(Kind::all, {{1, stayed}, {1, node::negation(stays)}})});
    stayed = stays;
  }
}

/// The chance of staying in several corridors. Given the simulated prices, the bridges over
/// separate periods are independent, so it is a product over periods, and flows share its factors.
class Survivals {
 public:
  explicit Survivals(const Contract& contract) {
    for (const Expression* e : in_order(contract)) {
      for (const Corridor& c : e->corridors) cuts_.insert(cuts_.end(), {c.start, c.end});
    }
    std::sort(cuts_.begin(), cuts_.end());
    const auto same = [](double a, double b) { return b - a <= same_date; };
    cuts_.erase(std::unique(cuts_.begin(), cuts_.end(), same), cuts_.end());
  }

  Pointer of(const std::vector<const Expression*>& events) {
    std::map<std::size_t, Bounds> periods;
    for (const Expression* event : events) {
      for (const Corridor& c : event->corridors) {
        const std::size_t last = cut(c.end);
        for (std::size_t period = cut(c.start); period < last; ++period) {
          auto& bounds = periods[period].try_emplace(c.asset, 0, unbounded).first->second;
          bounds = {std::max(bounds.first, c.lower), std::min(bounds.second, c.upper)};
          if (bounds.first >= bounds.second) return node::number(0);
          require_within("the number of periods in the contract's continuous conditions", ++effort_,
                         0, 4 * max_terms);
        }
      }
    }
    Pointer chance;
    for (const auto& [period, bounds] : periods) {
      const Pointer& last = factor(period, bounds);
      Pointer& product = products_[{chance.get(), last.get()}];
      if (!product) product = chance ? node::times(chance, last) : last;
      chance = product;
    }
    return chance ? chance : node::number(1);
  }

 private:
  using Bounds = std::map<std::size_t, std::pair<double, double>>;  // by asset

  [[nodiscard]] std::size_t cut(double time) const {
    return static_cast<std::size_t>(std::lower_bound(cuts_.begin(), cuts_.end(), time - same_date) -
                                    cuts_.begin());
  }

  const Pointer& factor(std::size_t period, const Bounds& bounds) {
    Pointer& found = factors_[{period, bounds}];
    if (found) return found;
    node::Corridors corridors;
    for (const auto& [asset, range] : bounds)
      corridors.push_back({asset, cuts_[period], cuts_[period + 1], range.first, range.second});
    return found = node::survival(std::move(corridors));
  }

  std::vector<double> cuts_;
  std::map<std::pair<std::size_t, Bounds>, Pointer> factors_;
  std::map<std::pair<const Expression*, const Expression*>, Pointer> products_;
  double effort_ = 0;
};

/// What a flow pays if the path stays inside some events and leaves others.
struct Outcome {
  CashFlow flow;
  std::vector<const Expression*> stays;
  std::vector<const Expression*> leaves;
};

[[noreturn]] void refuse_as_tangled() {
  throw std::invalid_argument(
      "contract has a payment that depends on too many continuous conditions: at most 8 that may "
      "each hold or fail, or " +
      std::to_string(max_events) + " that must all hold");
}

bool same_event(const Expression& a, const Expression& b) {
  const auto key = [](const Corridor& c) {
    return std::tie(c.asset, c.start, c.end, c.lower, c.upper);
  };
  return std::equal(a.corridors.begin(), a.corridors.end(), b.corridors.begin(), b.corridors.end(),
                    [&](const Corridor& x, const Corridor& y) { return key(x) == key(y); });
}

// Decides one event at a time, for as long as the flow depends on any. Those that pay nothing are
// left out.
std::vector<Outcome> outcomes_of(const CashFlow& flow) {
  std::vector<Outcome> decided;
  for (std::vector<Outcome> open{{flow, {}, {}}}; !open.empty();) {
    Outcome outcome = std::move(open.back());
    open.pop_back();
    const Pointer& amount = outcome.flow.amount;
    const Pointer& when = outcome.flow.when;
    if (!is_continuous(outcome.flow)) {
      if (!amount->is_number() || amount->constant != 0) decided.push_back(std::move(outcome));
      if (decided.size() > max_outcomes) refuse_as_tangled();
      continue;
    }
    if (outcome.stays.size() > max_events || (1U << outcome.leaves.size()) > max_outcomes)
      refuse_as_tangled();
    const Expression& event = first_leaf(when && when->continuous ? *when : *amount,
                                         [](const Expression& e) { return e.continuous; });
    for (const bool stays : {false, true}) {
      Rewriter decide(is_continuous, [&](const Pointer& leaf) {
        return same_event(*leaf, event) ? node::truth(stays) : leaf;
      });
      Outcome next = outcome;
      (stays ? next.stays : next.leaves).push_back(&event);
      set_payment(next.flow, decide(amount), decide(when));
      open.push_back(std::move(next));
    }
  }
  return decided;
}

// By inclusion and exclusion over the events that are left. Equal terms are merged.
void add_chance(const Outcome& outcome, Survivals& survivals, node::Terms& terms) {
  if ((1U << outcome.leaves.size()) > max_outcomes) refuse_as_tangled();
  for (unsigned subset = 0; subset < 1U << outcome.leaves.size(); ++subset) {
    auto events = outcome.stays;
    double sign = 1;
    for (std::size_t i = 0; i < outcome.leaves.size(); ++i) {
      if ((subset >> i & 1U) == 0) continue;
      events.push_back(outcome.leaves[i]);
      sign = -sign;
    }
    const Pointer chance = survivals.of(events);
    const auto same = std::find_if(terms.begin(), terms.end(),
                                   [&](const auto& term) { return term.child == chance; });
    if (same == terms.end()) {
      terms.push_back({sign, chance});
    } else {
      same->weight += sign;
    }
  }
}

// Outcomes with the same payment make one flow, times the chance of any of them.
void add_weighted(const CashFlow& source, Survivals& survivals, std::vector<CashFlow>& flows) {
  std::vector<std::pair<CashFlow, node::Terms>> payments;
  for (const Outcome& outcome : outcomes_of(source)) {
    auto same = std::find_if(payments.begin(), payments.end(), [&](const auto& payment) {
      return payment.first.amount == outcome.flow.amount && payment.first.when == outcome.flow.when;
    });
    if (same == payments.end()) same = payments.insert(same, {outcome.flow, {}});
    add_chance(outcome, survivals, same->second);
  }
  if (payments.empty()) flows.push_back({source.weight, node::number(0), source.date, nullptr});
  for (auto& [flow, chance] : payments) {
    set_payment(flow, node::times(flow.amount, node::sum(0, std::move(chance))), flow.when);
    flows.push_back(std::move(flow));
  }
}

}  // namespace

void replace_continuous_events(std::vector<CashFlow>& flows, const std::vector<double>& spot) {
  if (std::none_of(flows.begin(), flows.end(), [](const auto& f) { return is_continuous(f); }))
    return;
  Contract dated;
  for (const CashFlow& flow : flows) {
    if (flow.at_exit) {
      add_exit_payments(flow, spot, Blocks::flows(dated));
    } else {
      Blocks::flows(dated).push_back(flow);
    }
  }
  flows.clear();
  Survivals survivals(dated);
  for (const CashFlow& flow : Blocks::flows(dated)) {
    if (is_continuous(flow)) {
      add_weighted(flow, survivals, flows);
    } else {
      flows.push_back(flow);
    }
  }
}

}  // namespace coarea::detail
