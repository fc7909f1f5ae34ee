#pragma once

#include "pricing/kernels/row.hpp"
#include "pricing/shared/kernels/cash_flows.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Turns one batch of correlated normals into a row of outputs, under the current steps.
class Estimator {
 public:
  Estimator() = default;
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;
  virtual ~Estimator() = default;

  /// Returns 1 in each lane whose normaliser did not converge.
  virtual Batch estimate(const Batch* normals, const Row& row) = 0;
  /// The price alone, as `estimate` finds it.
  virtual Batch price(const Batch* normals) = 0;
};

}  // namespace coarea::detail::COAREA_TARGET
