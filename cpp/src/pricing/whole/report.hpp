// From sweeps to Greeks.
#pragma once

#include <map>
#include <vector>

#include "coarea/greeks.hpp"
#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// Laid out as `Greeks::estimates`.
using Figures = std::map<Greek, std::vector<double>>;

/// What the sweeps of one contract share.
struct Setting {
  LocalMarket market;
  std::vector<Greek> which;
  /// Of the whole contract. The last is the T of theta_maturity.
  std::vector<double> pay_dates;
  int threads;

  [[nodiscard]] bool requests(Greek greek) const;
};

/// Throws an Obstacle if whole paths do not give one of the Greeks in this market.
void require_served(const Setting& setting);

/// The Greeks that are requested, and always price, delta and gamma. Without a sweep, the problem
/// has no steps.
Figures figures_of(const Setting& setting, const Problem& problem, const Sweep* sweep,
                   double level);

/// How many of a bucketed Greek's entries each asset has.
std::vector<std::size_t> bucket_counts(const Setting& setting, Greek greek);

}  // namespace coarea::detail::whole
