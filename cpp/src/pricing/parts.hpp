// A sum of contracts is priced in parts, each with its own dates, fibre and random numbers. One
// fibre cannot serve both a digital that expires in an hour and a barrier that runs for a year.
#pragma once

#include <vector>

#include "pricing/plan.hpp"

namespace coarea::detail {

/// Contracts that add up to this one. Flows that share an expression, or their first and last
/// fixings, stay together, so that a hedge still cancels what it hedges.
std::vector<Contract> parts_of(const Contract& contract);

/// Runs the workloads side by side, with their outputs and sums one after another.
Workload side_by_side(std::vector<Workload> workloads);

/// The share of such a run's tally that starts at an output and a sum.
Tally share_of(const Tally& tally, const Plan& plan, std::size_t first_output,
               std::size_t first_sum);

}  // namespace coarea::detail
