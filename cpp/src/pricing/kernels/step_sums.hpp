// The sums over paths from which the bucket Greeks follow (see pricing/risk.hpp).
#pragma once

#include "market/limits.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "pricing/plan.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Kept lane by lane through a block, and laid out as the plan's sums before any table's.
class StepSums {
 public:
  explicit StepSums(const Plan& plan)
      : layout_(plan.risk),
        precision_(plan.dynamics.precision),
        assets_(plan.dynamics.assets()),
        lanes_(plan.risk.by_coefficient) {}

  COAREA_INLINE void add_present_value(std::size_t index, Batch value) {
    add(layout_.present_value + index, value);
  }

  COAREA_INLINE void add_step(std::size_t i, Batch by_mean, Batch by_variance) {
    add(layout_.by_mean + i, by_mean);
    add(layout_.by_variance + i, by_variance);
  }

  /// For one step. A change δC of the correlation moves its normals N by δC C⁻¹ N / 2.
  void add_correlation(const Batch* by_normals, const Batch* normals) {
    for (std::size_t j = 0; j < assets_; ++j) {
      const Batch decorrelated = combination(&precision_[j * assets_], normals, assets_);
      for (std::size_t i = 0; i < assets_; ++i)
        add(layout_.by_correlation + i * assets_ + j, by_normals[i] * decorrelated);
    }
  }

  /// Adds them to a block's sums, and starts again.
  void empty_into(double* sums) {
    for (std::size_t i = layout_.present_value; i < lanes_.size(); ++i)
      sums[i] += sum_of_lanes(lanes_[i]);
    lanes_.clear();
  }

  /// What each path counts for.
  Batch weight{1};

 private:
  COAREA_INLINE void add(std::size_t sum, Batch value) {
    lanes_[sum] = fma(weight, value, lanes_[sum]);
  }

  const RiskSums& layout_;
  const std::vector<double>& precision_;
  std::size_t assets_;
  Buffer<Batch> lanes_;
};

}  // namespace coarea::detail::COAREA_TARGET
