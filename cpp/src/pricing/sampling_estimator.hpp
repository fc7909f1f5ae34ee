#pragma once

#include "pricing/plan.hpp"

namespace coarea::detail {

/// What a sampled run asks of the estimator of one part of a contract.
class SamplingEstimator {
 public:
  SamplingEstimator() = default;
  SamplingEstimator(const SamplingEstimator&) = delete;
  SamplingEstimator& operator=(const SamplingEstimator&) = delete;
  virtual ~SamplingEstimator() = default;

  [[nodiscard]] virtual const Plan& plan() const = 0;
  /// For `Greeks::estimator`.
  [[nodiscard]] virtual const char* name() const = 0;
  /// Its workers refer to this estimator.
  [[nodiscard]] virtual Workload workload() const = 0;
  /// Whether an output can have no scatter merely because no path came near an event.
  [[nodiscard]] virtual bool may_be_blind(Greek greek, std::size_t component) const = 0;
  /// Whether a sample jumps as its path crosses a boundary.
  [[nodiscard]] virtual bool samples_jumps(Greek /*greek*/) const {
    return plan().method != Method::automatic && plan().method != Method::cmc;
  }
  /// Adds its own warnings. `failures` counts the samples on which a root or integral was not
  /// found.
  virtual void warn(double failures, Greeks& greeks) const = 0;
};

/// The sizes of a plan's workload.
inline Workload bare_workload(const Plan& plan) {
  Workload workload;
  workload.outputs = plan.outputs.kept.size();
  workload.sums = plan.risk.size;
  workload.replicated = plan.sampler == Sampler::sobol || plan.risk.size > 1;
  return workload;
}

}  // namespace coarea::detail
