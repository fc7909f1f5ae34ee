// A contract as it stands today, which is what estimators price.
#pragma once

#include <vector>

#include "coarea/message.hpp"
#include "coarea/payoff.hpp"

namespace coarea::detail {

struct LiveContract {
  Contract contract;
  std::vector<Message> warnings;
};

/// Drops holdings and the flows that have been paid, folds every price up to today into a constant,
/// and turns continuous monitoring into `survival` factors. What is left reads only the future.
LiveContract as_of_today(const Contract& contract, const std::vector<Fixing>& fixings,
                         const std::vector<double>& spot);

/// The sum of the flows that were paid from the past time `since` until before today.
double paid_since(const Contract& contract, const std::vector<Fixing>& fixings,
                  const std::vector<double>& spot, double since);

}  // namespace coarea::detail
