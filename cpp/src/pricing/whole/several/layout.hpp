// The bases, lattices and terms of a sweep over several assets: all of it that needs no solving.
#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <vector>

#include "pricing/whole/several/basis.hpp"
#include "pricing/whole/several/common_factors.hpp"
#include "pricing/whole/several/tensors.hpp"
#include "pricing/whole/several/watching.hpp"
#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// One asset over one step.
struct LawPlan {
  std::size_t asset;
  /// The nodes of the basis before, or the spot and its neighbours.
  std::vector<double> starts;
  Basis ends;
  Watching watching;
  /// The coarser of its two lattices.
  std::vector<double> prices = {};
};

/// A later state's value, times a function of each asset.
struct Continuation {
  std::size_t to;
  double weight;
  /// On each asset's coefficients: a padded row of 0s and 1s if it is a mask, or else a matrix.
  Matrices factors;
  bool is_mask;
};

/// A product of one function of each asset, as their coefficients.
struct Payment {
  std::size_t pay_date;
  double weight;
  Matrices factors;
};

/// The terms that start from one state and keep to the same watches. Their sum at the step's end is
/// one tensor, so it takes one expectation.
struct Branch {
  std::size_t from;
  /// By axis, among its law's.
  std::array<std::size_t, most_assets> tables;
  std::vector<Continuation> continuations = {};
  std::vector<Payment> payments = {};
};

struct StepPlan {
  Step step;
  Pace pace = {};
  /// By axis.
  std::vector<LawPlan> laws = {};
  Extents starts = {};
  Extents ends = {};
  std::vector<Branch> branches = {};
  /// What the branches' factors point to.
  std::deque<std::vector<double>> numbers = {};
};

/// Whether the prices at a step's start lie as one beside its own spread, as after a fixing's eve.
inline bool has_close_starts(const Step& step) { return step.start < step.end / 5; }

/// The asset on one axis of the tensors, and the share of its usual functions that it has.
struct Axis {
  std::size_t asset;
  double share;
};

/// Later steps solve their lattices again for the adjoint, since keeping all would take much
/// memory.
inline constexpr std::size_t most_steps_kept = 128;

struct Layout {
  Layout(const Problem& problem, double level, const std::vector<Axis>& axes, int threads);

  [[nodiscard]] const FactorRule& rule(std::size_t step) const {
    return rules[has_close_starts(steps[step].step) ? 0 : 1];
  }
  [[nodiscard]] std::size_t states_before(std::size_t step) const {
    return step == 0 ? 1 : steps[step - 1].step.states;
  }

  std::deque<StepPlan> steps;
  std::array<FactorRule, 2> rules;
};

/// It is the same on every CPU, so that the choice of estimator is too.
Sweep::Cost cost_of(const Layout& layout);

}  // namespace coarea::detail::whole
