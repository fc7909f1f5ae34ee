// The nodes and the products of a sweep over several assets: all of it that needs no solving.
#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <utility>
#include <vector>

#include "pricing/whole/several/axis.hpp"
#include "pricing/whole/several/common_factors.hpp"
#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// A state's nodes on one date: an axis for each asset.
using Grid = std::vector<const Axis*>;

/// Functions of an asset's end price: price^power within an interval, times each B-spline of an
/// axis or, without one, times 1.
struct Integrand {
  Interval between;
  int power;
  const Axis* splines;
  /// Among its table's rows.
  std::size_t first_row;
};

/// The expectations of integrands from each of an axis's nodes, on the paths that keep to the
/// watches, for each node of the common factors.
struct TablePlan {
  Id watches;
  std::vector<Integrand> integrands = {};
  std::size_t rows = 0;
};

/// One asset's law over a step, from the nodes of one axis.
struct LawPlan {
  std::size_t asset;
  const Axis* starts;
  std::vector<TablePlan> tables = {};
  /// The coarser of its two lattices.
  std::vector<double> prices = {};
};

/// Where an integrand's rows are.
struct Place {
  std::size_t law;
  std::size_t table;
  std::size_t row;

  bool operator==(const Place& other) const {
    return law == other.law && table == other.table && row == other.row;
  }
};
using Places = std::array<Place, most_assets>;

/// The expectation of a later state's value over a box, which earlier states take in some weight.
struct Continuation {
  std::size_t to;
  Places places;
  std::vector<std::pair<std::size_t, double>> takers;
};

/// A payment that is a product of one function of each asset.
struct Payment {
  std::size_t pay_date;
  Places places;
  double weight;
};

struct StepPlan {
  Step step;
  /// By state, at the step's end.
  std::vector<Grid> grids = {};
  Pace pace = {};
  std::vector<LawPlan> laws = {};
  std::vector<Continuation> continuations = {};
  /// By state, at the step's start.
  std::vector<std::vector<Payment>> payments = {};
};

/// Whether the prices at a step's start lie as one beside its own spread, as after a fixing's eve.
inline bool has_close_starts(const Step& step) { return step.start < step.end / 5; }

struct Layout {
  Layout(const Problem& problem, double level);

  [[nodiscard]] const FactorRule& rule(std::size_t step) const {
    return rules[has_close_starts(steps[step].step) ? 0 : 1];
  }
  [[nodiscard]] const std::vector<Grid>& grids_before(std::size_t step) const {
    return step == 0 ? today : steps[step - 1].grids;
  }

  std::deque<Axis> axes;
  std::vector<Grid> today;
  std::vector<StepPlan> steps;
  std::array<FactorRule, 2> rules;
};

/// It is the same on every CPU, so that the choice of estimator is too.
Sweep::Cost cost_of(const Problem& problem, const Layout& layout);

}  // namespace coarea::detail::whole
