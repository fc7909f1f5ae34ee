#pragma once

#include <utility>

#include "contracts/today.hpp"
#include "pricing/markets.hpp"
#include "pricing/shared/plan.hpp"

namespace coarea::detail {

/// Throws unless one fibre serves the contract.
inline SharedPlan shared_plan_of(const Model& model, const Contract& contract,
                                 const Options& options, std::uint64_t paths) {
  const Contract live = as_of_today(contract, {}, spots_of(model)).contract;
  Plan plan = make_plan(model, live, options);
  Graph graph = shared_graph(plan, live).value();
  return plan_shared_fibre(std::move(plan), std::move(graph), options, paths);
}

}  // namespace coarea::detail
