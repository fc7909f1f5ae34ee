// Most of a note's noise is the future inside its early calls' jumps: whether the path that was
// nearly called goes on to make the loss. So each early call has two fibres of its own. The first
// is the shared fibre's steps up to its date, and the second, which integrates the loss, the rest.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "contracts/callable.hpp"
#include "pricing/shared/plan.hpp"

namespace coarea::detail {

struct EarlyCalls {
  /// The aim is early × e + late × f, for unit vectors e in the first `nodes` and f in the rest.
  struct Call {
    std::size_t date;  // among the trade's
    std::size_t test;  // likewise
    std::size_t nodes;
    double early;
    double late;
  };

  /// A test on the last date alone. Its jump is `fixed` plus the random part of one final flow.
  struct KnockIn {
    std::size_t test;
    std::size_t loss;
    double fixed;
  };

  Callable trade;
  std::optional<KnockIn> knock_in;
  std::vector<Call> calls;
  /// Whether the first call, the noisiest, also takes its jump on the antithetic future.
  bool mirrors_first;
  /// The steps at whose ends Sobol points should set the path, the most important first.
  std::vector<std::size_t> key_steps;
};

/// Null unless the plan's graph is callable and its steps are fixed. Sets the plan's aim otherwise.
std::shared_ptr<const EarlyCalls> plan_early_calls(SharedPlan& plan);

}  // namespace coarea::detail
