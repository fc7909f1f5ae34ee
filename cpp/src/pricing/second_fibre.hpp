// Most of a note's noise is the future inside its early calls' jumps: whether the path that was
// nearly called goes on to make the loss. A second fibre, through the later steps, integrates that.
#pragma once

#include <memory>
#include <vector>

#include "pricing/plan.hpp"

namespace coarea::detail {

/// The shared fibre's direction is early_length × e + late_length × f, for unit vectors e in the
/// early steps and f in the rest. The second fibre runs along f.
struct SecondFibre {
  std::size_t early_nodes = 0;
  double early_length = 0;
  double late_length = 0;
  /// The slot of the early limit, below which the late flows are paid, and the crossings in it.
  Graph::Index limit = 0;
  std::vector<Graph::NodeCrossing> crossings;
  /// Just the graph, stages and discounts of the late flows.
  Plan late{};
};

/// Turns the plan's aim to suit, if a flow has a random amount and depends on a chain of dates.
void aim_for_second_fibre(Plan& plan);

/// For a plan with its stages and aim. May be null.
std::shared_ptr<const SecondFibre> plan_second_fibre(const Plan& plan);

}  // namespace coarea::detail
