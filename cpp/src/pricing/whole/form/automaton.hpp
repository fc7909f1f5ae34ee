// A contract as a linear recurrence over its dates. On each date its value is a sum over a few
// *states*: something known from the path so far, such as "alive" or "alive × arrears", times a
// function of that date's prices. Those functions follow from the next date's:
//
//   V[from](x) = Σ weight × E[factor(x') × V[to](x') | x],   or a discount factor in place of
//   V[to].
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pricing/whole/form/factors.hpp"

namespace coarea::detail::whole {

struct Term {
  std::size_t from;
  /// A state at the step's end, or an index into `pay_dates` if it pays.
  std::size_t to;
  bool pays;
  Id factor;
  double weight;
};

/// The right to give up what is left of the contract for an amount.
struct Exercise {
  /// Whether it is used where that raises the value.
  bool raises;
  std::size_t pay_date;
  /// For each state, on the same date's prices.
  std::vector<Sum> amounts;
  /// Fixed amounts on other pay dates that are too small to sway the choice, and mark that it was
  /// made.
  std::vector<std::pair<std::size_t, double>> markers = {};

  /// Adds to the expected amounts, by pay date.
  void pay(double expected, double chance, std::vector<double>& flows) const {
    flows[pay_date] += expected;
    for (const auto& [date, amount] : markers) flows[date] += chance * amount;
  }
};

struct Step {
  double start;
  double end;
  /// At its end. There is one today.
  std::size_t states;
  std::vector<Term> terms;
  /// At its end. The states are then exclusive, and each is known to be 0 or 1.
  std::optional<Exercise> exercise = {};

  /// Whether its first state is the only one at its end, and nothing happens to it before then.
  [[nodiscard]] bool is_idle() const {
    return states == 1 && terms.size() == 1 && !terms[0].pays && terms[0].from == 0 &&
           terms[0].factor == 0 && terms[0].weight == 1;
  }
};

class Opening;

struct Automaton {
  /// Their places in the model.
  std::vector<std::size_t> assets;
  std::shared_ptr<Factors> factors;
  std::vector<double> pay_dates;
  /// By pay date: what is paid whatever happens.
  std::vector<double> sure;
  std::optional<Exercise> exercise_today;
  std::vector<Step> steps;
  /// If set, the contract's reference is still to be fixed. The steps are then those of a typical
  /// one, and nothing is sure.
  std::shared_ptr<const Opening> opening = {};
};

/// Of a contract that reads only the future: one for each right of exercise, one for each asset
/// that some payments read alone, and one for the other payments. Throws an Obstacle.
std::vector<Automaton> automata_of(const Contract& contract, const std::vector<double>& spots);
/// Of one such part, if it has no reference to be fixed.
Automaton automaton_of(const Contract& part);

/// On any date after today.
bool has_exercise(const Automaton& automaton);

/// Rewrites states that are summands as exclusive ones, on which a choice can be made.
void make_states_exclusive(Automaton& automaton);

}  // namespace coarea::detail::whole
