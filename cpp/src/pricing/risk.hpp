// The Greeks that are linear in sums over paths: the buckets, and under curved steps all but those
// in the spot. Each replicate's sums are pulled back to the market, never each path's.
#pragma once

#include <cstddef>
#include <vector>

#include "coarea/greeks.hpp"
#include "models/market_risk.hpp"
#include "runtime/tally.hpp"

namespace coarea::detail {

struct Plan;

/// Where each kind lies among a run's plain sums. One that is not needed takes no room. Sum 0
/// counts the paths on which a root or an integral was not found.
struct RiskSums {
  WantedRisk wanted;
  std::vector<double> pay_dates;

  std::size_t present_value = 1;   // by pay date
  std::size_t by_correlation = 1;  // see StepSums::add_correlation
  std::size_t by_mean = 1;         // of normal steps
  std::size_t by_variance = 1;
  std::size_t by_coefficient = 1;  // of curved steps
  std::size_t size = 1;

  [[nodiscard]] bool has_present_values() const { return by_correlation > present_value; }
  [[nodiscard]] bool has_correlation() const { return by_mean > by_correlation; }
  [[nodiscard]] bool has_steps() const { return by_variance > by_mean; }
  [[nodiscard]] bool has_coefficients() const { return size > by_coefficient; }
};

/// Refuses a Greek that the plan's model or method lacks.
RiskSums lay_out_risk(const Plan& plan, std::vector<double> pay_dates);

/// Completes the estimates, once those of the outputs are in.
void add_risk(const Plan& plan, const Tally& tally, Greeks& greeks);

}  // namespace coarea::detail
