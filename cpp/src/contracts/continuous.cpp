#include "contracts/continuous.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>

#include "contracts/walk.hpp"
#include "market/limits.hpp"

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

void replace_continuous_events(Contract& contract) {
  auto& written = Blocks::flows(contract);
  if (std::none_of(written.begin(), written.end(), [](const auto& f) { return is_continuous(f); }))
    return;
  Survivals survivals(contract);
  std::vector<CashFlow> flows;
  for (const CashFlow& flow : written) {
    if (is_continuous(flow) && !flow.at_exit) {
      add_weighted(flow, survivals, flows);
    } else {
      flows.push_back(flow);
    }
  }
  written = std::move(flows);
}

double joint_clearance(const Contract& contract, const std::vector<double>& spot) {
  double clearance = unbounded;
  for (const Expression* e : in_order(contract)) {
    if (e->kind != Kind::survival || e->corridors.size() < 2) continue;
    std::vector<double> distances;
    distances.reserve(e->corridors.size());
    for (const Corridor& c : e->corridors) {
      const double inside = std::log(std::min(spot[c.asset] / c.lower, c.upper / spot[c.asset]));
      // By the start of a later window the prices have spread, whatever they are today.
      distances.push_back(std::max(inside, 0.1 * std::sqrt(c.start)));
    }
    std::sort(distances.begin(), distances.end());
    clearance = std::min(clearance, distances[1]);
  }
  return clearance;
}

}  // namespace coarea::detail
