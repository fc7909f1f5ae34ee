#pragma once

#include <string>

#include "pricing/plan.hpp"

namespace coarea::detail {

inline std::string name_of(Greek greek) { return greek_names.at(static_cast<std::size_t>(greek)); }

inline void append_name(std::string& list, Greek greek) {
  list += (list.empty() ? "" : ", ") + name_of(greek);
}

/// Refuses an estimate that has overflowed.
Estimate finite(const Estimate& estimate, Greek greek);

/// Adds a warning, and returns true, if too few paths carry any component of a Greek.
bool warn_of_thin_evidence(const Plan& plan, const Tally& tally, Greeks& greeks);

/// The warnings that follow from the model, contract and method, whatever the paths turn out to be.
void add_warnings_from_plan(const Plan& plan, Greeks& greeks);

}  // namespace coarea::detail
