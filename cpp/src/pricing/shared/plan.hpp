// The plan of the estimators that have one straight fibre, and of the paper's baselines.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "contracts/stages.hpp"
#include "pricing/direction.hpp"
#include "pricing/plan.hpp"

namespace coarea::detail {

/// Normals whose coordinate along the aim is past `start` move on by up to `shift`, which they
/// reach a `width` later.
struct Tilt {
  static constexpr double width = 0.7;

  Aim aim;
  double start;
  double shift;
};

struct EarlyCalls;

struct SharedPlan : Plan {
  Graph graph = {};
  Stages stages = {};
  std::vector<Discount> discounts = {};
  Aim aim = {};
  std::shared_ptr<const EarlyCalls> early_calls = {};
  std::vector<Tilt> tilts = {};
  /// By asset: whether an output can have no scatter merely because no path came near an event.
  std::vector<bool> blind = {};
  Basis price_basis = {};
  /// Whether a few points of a Sobol replicate share the pseudo-random normals that fill in a path.
  bool shares_padding = false;
  /// Then the price basis among the correlated normals, so that only the padding is correlated.
  Basis correlated_basis = {};
};

/// The contract's graph, or none where one fibre cannot serve it. That is refused under a method
/// that has no other estimator.
std::optional<Graph> shared_graph(const Plan& plan, const Contract& live);

/// `paths` is the most that the run may take.
SharedPlan plan_shared_fibre(Plan common, Graph graph, const Options& options, std::uint64_t paths);

/// Defined in `targets`. The caller owns the worker.
Worker* new_shared_fibre_worker(const SharedPlan& plan);

}  // namespace coarea::detail
