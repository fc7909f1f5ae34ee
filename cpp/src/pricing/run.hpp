#pragma once

#include "pricing/plan.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail {

Workload workload_of(const Plan& plan);

/// The plans of one contract's parts, and the driver that carries them out.
class Pricing {
 public:
  Pricing(const Model& model, const Contract& contract, const Options& options);
  Pricing(const Pricing&) = delete;
  Pricing& operator=(const Pricing&) = delete;
  ~Pricing() = default;

  Driver& driver() { return driver_; }
  /// The estimate so far; some work must have been done.
  [[nodiscard]] Greeks result() const;

 private:
  Greeks total(const Tally& tally, bool& credible) const;
  [[nodiscard]] double shortfall(const Greeks& greeks) const;

  Budget budget_;
  std::vector<Plan> plans_;
  Driver driver_;
};

}  // namespace coarea::detail
