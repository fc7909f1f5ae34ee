#pragma once

#include "pricing/plan.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail {

/// One contract's plan, and the driver that carries it out.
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
  [[nodiscard]] double shortfall(const Greeks& greeks) const;

  Budget budget_;
  Plan plan_;
  Driver driver_;
};

}  // namespace coarea::detail
