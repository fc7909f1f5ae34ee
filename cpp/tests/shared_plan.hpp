#pragma once

#include <stdexcept>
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
  auto graph = shared_graph(plan, live);
  if (!graph) throw std::logic_error("the contract has no shared fibre");
  return plan_shared_fibre(std::move(plan), std::move(*graph), options, paths);
}

}  // namespace coarea::detail
