// A right of exercise is not linear, so it needs the value of each case by itself. The cases are
// the lists of numbers that the linear states can hold together, found by walking forward from
// today.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "pricing/whole/form/automaton.hpp"

namespace coarea::detail::whole {
namespace {

constexpr std::size_t most_cases = 64;

using Case = std::vector<double>;

struct Outcome {
  Sum region;
  Case next;
};

Sum within(const Sum& region, Id event, Factors& factors) {
  Sum part;
  for (const Summand& s : region) {
    for (const Summand& both : factors.times(s.factor, event))
      part.push_back({both.factor, 0, s.weight * both.weight});
  }
  factors.simplify(part);
  return part;
}

// The regions in which every event of the step is decided, and the case that each leads to.
std::vector<Outcome> outcomes_from(const Case& now, const Step& step, Factors& factors) {
  std::map<Id, Case> effects;
  for (const Term& term : step.terms) {
    if (term.pays || now[term.from] == 0) continue;
    if (!factors[term.factor].is_event())
      throw Obstacle("carries an amount that depends on prices past a date of exercise");
    effects.try_emplace(term.factor, step.states).first->second[term.to] +=
        term.weight * now[term.from];
  }
  std::vector<Outcome> outcomes{{{{0, 0, 1}}, Case(step.states)}};
  for (const auto& [event, effect] : effects) {
    std::vector<Outcome> finer;
    for (Outcome& outside : outcomes) {
      Outcome inside{within(outside.region, event, factors), outside.next};
      for (std::size_t s = 0; s < step.states; ++s) {
        const bool cancels = nearly_equal(inside.next[s], -effect[s]);
        inside.next[s] = cancels ? 0 : inside.next[s] + effect[s];
      }
      for (const Summand& s : inside.region) outside.region.push_back({s.factor, 0, -s.weight});
      factors.simplify(outside.region);
      if (!inside.region.empty()) finer.push_back(std::move(inside));
      if (!outside.region.empty()) finer.push_back(std::move(outside));
    }
    outcomes = std::move(finer);
    if (outcomes.size() > most_cases) throw Obstacle("has too many cases on one date");
  }
  return outcomes;
}

std::size_t index_of_case(const Case& wanted, std::vector<Case>& cases) {
  const auto found = std::find_if(cases.begin(), cases.end(), [&](const Case& known) {
    return std::equal(known.begin(), known.end(), wanted.begin(), nearly_equal);
  });
  const auto index = static_cast<std::size_t>(found - cases.begin());
  if (found == cases.end()) cases.push_back(wanted);
  if (cases.size() > most_cases) throw Obstacle("remembers too much of its path");
  return index;
}

Sum amount_in(const Case& now, const Exercise& exercise, Factors& factors) {
  Sum amount;
  for (std::size_t s = 0; s < now.size(); ++s) {
    for (const Summand& part : exercise.amounts[s])
      amount.push_back({part.factor, 0, now[s] * part.weight});
  }
  factors.simplify(amount);
  return amount;
}

Step exclusive_step(const Step& step, std::vector<Case>& cases, Factors& factors) {
  Step exclusive{step.start, step.end, 0, {}};
  std::vector<Case> next;
  for (std::size_t from = 0; from < cases.size(); ++from) {
    Sum moves;
    for (const Outcome& outcome : outcomes_from(cases[from], step, factors)) {
      const auto to = static_cast<Id>(index_of_case(outcome.next, next));
      for (const Summand& s : outcome.region) moves.push_back({s.factor, to, s.weight});
    }
    Sum payments;
    for (const Term& term : step.terms) {
      if (term.pays)
        payments.push_back({term.factor, Id(term.to), term.weight * cases[from][term.from]});
    }
    for (Sum* sum : {&moves, &payments}) {
      factors.simplify(*sum);
      for (const Summand& s : *sum)
        exclusive.terms.push_back({from, s.rest, sum == &payments, s.factor, s.weight});
    }
  }
  cases = std::move(next);
  exclusive.states = cases.size();
  if (step.exercise) {
    Exercise exercise{step.exercise->raises, step.exercise->pay_date, {}, step.exercise->markers};
    for (const Case& now : cases)
      exercise.amounts.push_back(amount_in(now, *step.exercise, factors));
    exclusive.exercise = std::move(exercise);
  }
  return exclusive;
}

// A state that pays nothing more, and where exercise would only hurt, is worth 0 and needs no
// sweep.
void drop_worthless_states(std::vector<Step>& steps) {
  for (std::size_t k = steps.size(); k-- > 0;) {
    Step& step = steps[k];
    if (step.states == 1 && k + 1 < steps.size() && !steps[k + 1].terms.empty()) continue;
    std::vector<bool> needed(step.states, false);
    if (k + 1 < steps.size()) {
      for (const Term& term : steps[k + 1].terms) needed[term.from] = true;
    }
    std::vector<std::size_t> index(step.states);
    std::vector<Sum> amounts;
    std::size_t kept = 0;
    for (std::size_t s = 0; s < step.states; ++s) {
      if (step.exercise) {
        // No factor is ever negative.
        const Sum& amount = step.exercise->amounts[s];
        const auto gains = [&](const Summand& part) {
          return (part.weight > 0) == step.exercise->raises;
        };
        needed[s] = needed[s] || std::any_of(amount.begin(), amount.end(), gains);
        if (needed[s]) amounts.push_back(amount);
      }
      if (needed[s]) index[s] = kept++;
    }
    if (step.exercise) step.exercise->amounts = std::move(amounts);
    step.states = kept;
    const auto is_dropped = [&](const Term& term) { return !term.pays && !needed[term.to]; };
    step.terms.erase(std::remove_if(step.terms.begin(), step.terms.end(), is_dropped),
                     step.terms.end());
    for (Term& term : step.terms) term.to = term.pays ? term.to : index[term.to];
    if (k + 1 == steps.size()) continue;
    for (Term& term : steps[k + 1].terms) term.from = index[term.from];
  }
}

}  // namespace

void make_states_exclusive(Automaton& automaton) {
  std::vector<Case> cases{{1.0}};
  for (Step& step : automaton.steps) {
    const bool stays =
        step.is_idle() && cases.size() == 1 && cases[0].size() == 1 && cases[0][0] == 1;
    if (!stays) step = exclusive_step(step, cases, *automaton.factors);
  }
  drop_worthless_states(automaton.steps);
}

}  // namespace coarea::detail::whole
