#include "pricing/whole/form/automaton.hpp"

#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include "contracts/cancellable.hpp"
#include "market/limits.hpp"
#include "pricing/cash_flows.hpp"
#include "pricing/whole/form/opening.hpp"
#include "pricing/whole/form/reader.hpp"

namespace coarea::detail::whole {
namespace {

constexpr std::size_t most_states = 32;
// A passage searches its watches for each of them.
constexpr std::size_t most_dates_in_step = 130;

/// Finds the states on each date, from the last date back.
class Unroller {
 public:
  explicit Unroller(const Contract& contract) : diagram_(*automaton_.factors) {
    const auto expressions = in_order(contract);
    survey(contract, expressions);
    Reader reader(expressions, dates_, automaton_.assets, *automaton_.factors, diagram_);
    owed_.resize(dates_.size());
    rights_.resize(dates_.size());
    for (const CashFlow& flow : Blocks::flows(contract)) add(flow, reader);
  }

  Automaton unroll() && {
    automaton_.steps.resize(dates_.size() - 1);
    std::vector<Id> states;
    for (std::size_t k = dates_.size() - 1; k > 0; --k) states = add_step(k, std::move(states));
    automaton_.exercise_today = exercise_on(0, states);
    automaton_.sure.resize(automaton_.pay_dates.size());
    for (const auto& [key, weight] : owed_[0]) automaton_.sure[key.first] += weight;
    return std::move(automaton_);
  }

 private:
  struct Right {
    bool by_holder;
    std::size_t pay_date;
    double weight = 0;
    /// The amount's parts that read their own date alone, and the rest.
    Sum plain = {};
    Multiple amount = {};
    std::vector<std::pair<std::size_t, double>> markers = {};
  };

  void survey(const Contract& contract, const std::vector<const Expression*>& expressions) {
    auto& assets = automaton_.assets;
    std::vector<double> dates{0};
    dates.reserve(expressions.size() + Blocks::flows(contract).size());
    for (const Expression* e : expressions) {
      if (e->kind == Expression::Kind::price) {
        assets.push_back(e->asset);
        dates.push_back(e->date);
      }
      for (const Expression::Corridor& c : e->corridors) {
        assets.push_back(c.asset);
        dates.insert(dates.end(), {c.start, c.end});
      }
    }
    std::sort(assets.begin(), assets.end());
    assets.erase(std::unique(assets.begin(), assets.end()), assets.end());
    if (assets.size() > most_assets) throw Obstacle("reads more than five assets together");
    // Without prices a right is still a choice, which one asset's grid can carry.
    if (assets.empty()) assets.push_back(0);
    for (const CashFlow& flow : Blocks::flows(contract)) {
      automaton_.pay_dates.push_back(flow.date);
      if (flow.right) dates.push_back(std::max(fixed_on(flow), 0.0));
    }
    dates_ = distinct_dates(std::move(dates));
    automaton_.pay_dates = distinct_dates(std::move(automaton_.pay_dates));
  }

  void add(const CashFlow& flow, Reader& reader) {
    const std::size_t pay_date = place_among(automaton_.pay_dates, flow.date);
    const std::size_t fixed = flow.right ? reader.date_index(fixed_on(flow)) : 0;
    if (flow.right && flow.is_exercise) return add_exercise(flow, fixed, pay_date, reader);
    if (const Multiple value = value_of(flow, reader); value.weight != 0)
      owed_[std::max(fixed, diagram_.date(value.node))][{pay_date, value.node}] += value.weight;
  }

  Multiple value_of(const CashFlow& flow, Reader& reader) {
    Multiple value = reader.value(*flow.amount);
    if (flow.when) value = diagram_.times(value, reader.value(*flow.when));
    value.weight *= flow.weight;
    return value;
  }

  void add_exercise(const CashFlow& flow, std::size_t k, std::size_t pay_date, Reader& reader) {
    has_rights_ = true;
    std::optional<Right>& known = rights_[k];
    Right& right = known ? *known : known.emplace(Right{flow.right->by_holder, pay_date});
    if (pay_date != right.pay_date) {
      right.markers.emplace_back(pay_date, value_of(flow, reader).weight);
      return;
    }
    right.weight += flow.weight;
    const bool is_current = flow.amount->is_number() || flow.amount->date > dates_[k] - same_date;
    const Sum* plain = is_current && !flow.when && right.plain.empty()
                           ? reader.on_its_date(*flow.amount)
                           : nullptr;
    if (plain == nullptr) {
      right.amount = diagram_.plus(right.amount, value_of(flow, reader));
      return;
    }
    right.plain = *plain;
    for (Summand& part : right.plain) part.weight *= flow.weight;
  }

  static std::size_t state_of(Id node, std::vector<Id>& states) {
    const auto index =
        static_cast<std::size_t>(std::find(states.begin(), states.end(), node) - states.begin());
    if (index == states.size()) states.push_back(node);
    if (states.size() > most_states) throw Obstacle("remembers too much of its path");
    return index;
  }

  // What the amount reads of earlier dates joins the states.
  std::optional<Exercise> exercise_on(std::size_t k, std::vector<Id>& states) {
    std::optional<Right>& known = rights_[k];
    if (!known) return std::nullopt;
    Right& right = *known;
    Exercise exercise{right.by_holder == (right.weight > 0), right.pay_date, {}, right.markers};
    if (!right.plain.empty()) {
      const std::size_t state = state_of(0, states);
      exercise.amounts.resize(states.size());
      exercise.amounts[state] = std::move(right.plain);
    }
    for (const Summand& summand : right.amount.weight != 0 ? diagram_.on(k, right.amount) : Sum{}) {
      if ((*automaton_.factors)[summand.factor].watches != 0)
        throw Obstacle("is cancelled for an amount that has a continuous condition");
      const std::size_t state = state_of(summand.rest, states);
      exercise.amounts.resize(states.size());
      exercise.amounts[state].push_back({summand.factor, 0, summand.weight});
    }
    exercise.amounts.resize(states.size());
    return exercise;
  }

  // Takes the states at the step's end, and gives those at its start.
  std::vector<Id> add_step(std::size_t k, std::vector<Id> states) {
    Step& step = automaton_.steps[k - 1];
    step = {dates_[k - 1], dates_[k], 0, {}, exercise_on(k, states)};
    step.states = states.size();
    if (states.size() == 1 && states[0] == 0 && owed_[k].empty()) {
      step.terms = {{0, 0, false, 0, 1}};
      return states;
    }
    std::vector<Id> earlier;
    for (std::size_t to = 0; to < states.size(); ++to) {
      for (const Summand& s : diagram_.on(k, {1, states[to]}))
        step.terms.push_back({state_of(s.rest, earlier), to, false, s.factor, s.weight});
    }
    std::map<std::size_t, Sum> payments;
    for (const auto& [key, weight] : owed_[k]) {
      const Sum sum = diagram_.on(k, {weight, key.second});
      payments[key.first].insert(payments[key.first].end(), sum.begin(), sum.end());
    }
    for (auto& [pay_date, sum] : payments) {
      automaton_.factors->simplify(sum);
      for (const Summand& s : sum) {
        // What does not read this date is settled on an earlier one, unless it can be cancelled.
        if (s.factor == 0 && !rights_[k - 1]) {
          owed_[has_rights_ ? k - 1 : diagram_.date(s.rest)][{pay_date, s.rest}] += s.weight;
        } else {
          step.terms.push_back({state_of(s.rest, earlier), pay_date, true, s.factor, s.weight});
        }
      }
    }
    return earlier;
  }

  Automaton automaton_{{}, std::make_shared<Factors>(), {}, {}, {}, {}};
  Diagram diagram_;
  std::vector<double> dates_;
  /// By the date that settles it: the weight of each pay date and node.
  std::vector<std::map<std::pair<std::size_t, Id>, double>> owed_;
  /// By date.
  std::vector<std::optional<Right>> rights_;
  bool has_rights_ = false;
};

// Whether all that a step does to each state is to let it through, or not.
bool only_watches(const Step& step, const Factors& factors) {
  return !step.exercise && step.terms.size() == step.states &&
         std::all_of(step.terms.begin(), step.terms.end(), [&](const Term& term) {
           const auto index = static_cast<std::size_t>(&term - step.terms.data());
           return !term.pays && term.to == index && factors[term.factor].is_event();
         });
}

// One step from those from `first` to `last`, all but the last of which only watch.
Step joined_step(std::vector<Step>& steps, std::size_t first, std::size_t last, Factors& factors) {
  Step joined = std::move(steps[last]);
  if (first == last) return joined;
  joined.start = steps[first].start;
  for (Term& term : joined.terms) {
    Factor factor = factors[term.factor];
    Watches watches = factors.watches(factor.watches);
    for (std::size_t k = last; k-- > first;) {
      const Term& through = steps[k].terms[term.from];
      const Factor& event = factors[through.factor];
      for (std::size_t a = 0; a < most_assets; ++a) {
        const auto& continuous = factors.watches(event.watches)[a];
        watches[a].insert(watches[a].end(), continuous.begin(), continuous.end());
        if (const Interval& bounds = event.between[a]; !bounds.is_all())
          watches[a].push_back({steps[k].end, steps[k].end, bounds.lower, bounds.upper});
      }
      term.from = through.from;
      term.weight *= through.weight;
    }
    factor.watches = factors.add(std::move(watches));
    term.factor = factors.add(factor);
  }
  return joined;
}

Automaton with_any_opening(const Contract& part, const std::vector<double>& spots) {
  try {
    return automaton_of(part);
  } catch (const Obstacle&) {
    const auto opening = Opening::of(part);
    if (!opening) throw;
    Automaton typical = opening->given(spots[opening->asset()]);
    if (typical.steps.empty()) throw;
    typical.sure.assign(typical.sure.size(), 0);
    typical.opening = opening;
    return typical;
  }
}

}  // namespace

Automaton automaton_of(const Contract& part) {
  Automaton automaton = Unroller(part).unroll();
  std::vector<Step>& steps = automaton.steps;
  while (!steps.empty() && steps.back().terms.empty() && !steps.back().exercise) steps.pop_back();
  std::vector<Step> longer;
  longer.reserve(steps.size());
  for (std::size_t first = 0, last = 0; last < steps.size(); ++last) {
    // Gamma comes from the first few dates, and on one asset a step of their own resolves them.
    const bool is_early = automaton.assets.size() == 1 && (last < 2 || last == 3 || last == 7);
    if (last + 1 < steps.size() && last - first < most_dates_in_step && !is_early &&
        only_watches(steps[last], *automaton.factors))
      continue;
    longer.push_back(joined_step(steps, first, last, *automaton.factors));
    first = last + 1;
  }
  steps = std::move(longer);
  if (has_exercise(automaton)) make_states_exclusive(automaton);
  return automaton;
}

std::vector<Automaton> automata_of(const Contract& contract, const std::vector<double>& spots) {
  const auto& flows = Blocks::flows(contract);
  std::vector<Automaton> automata;
  const auto has_first_right = [&](const CashFlow& flow) { return flow.right == flows[0].right; };
  if (!flows.empty() && flows[0].right &&
      std::all_of(flows.begin(), flows.end(), has_first_right)) {
    automata.push_back(with_any_opening(contract, spots));
    return automata;
  }
  // By expression, the lowest asset that it reads.
  std::unordered_map<const Expression*, std::size_t> lowest;
  for (const Expression* e : in_order(contract)) {
    std::size_t asset = e->kind == Expression::Kind::price ? e->asset : max_assets;
    for (const Expression::Corridor& c : e->corridors) asset = std::min(asset, c.asset);
    for (const auto& term : e->terms) asset = std::min(asset, lowest[term.child.get()]);
    lowest[e] = asset;
  }
  using Key = std::pair<const void*, std::size_t>;
  std::vector<Key> keys;
  std::vector<Contract> parts;
  for (const CashFlow& flow : flows) {
    const Expression& when = flow.when ? *flow.when : *flow.amount;
    const std::size_t first = std::min(lowest[flow.amount.get()], lowest[&when]);
    const bool alone = !flow.right && first == std::max(flow.amount->asset, when.asset);
    const Key key{flow.right.get(), alone ? first : max_assets};
    const auto index =
        static_cast<std::size_t>(std::find(keys.begin(), keys.end(), key) - keys.begin());
    if (index == keys.size()) {
      keys.push_back(key);
      parts.emplace_back();
    }
    Blocks::flows(parts[index]).push_back(flow);
  }
  automata.reserve(parts.size());
  for (const Contract& part : parts) automata.push_back(with_any_opening(part, spots));
  return automata;
}

bool has_exercise(const Automaton& automaton) {
  return std::any_of(automaton.steps.begin(), automaton.steps.end(),
                     [](const Step& step) { return step.exercise.has_value(); });
}

}  // namespace coarea::detail::whole
