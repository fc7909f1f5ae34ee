// Value at risk and expected shortfall of h(X), and their gradients in parameters θ of h.
#pragma once

#include <vector>

#include "coarea/sensitivity.hpp"

namespace coarea {

/// `values` has one estimate for each level.
struct TailEstimate : DensityEstimate {
  /// For each level in turn, one for each component of g. Empty without g.
  std::vector<Estimate> gradient;
};

/// The least q with P(h(X) ≤ q) ≥ level. With g = ∂h/∂θ, its gradient is E[g(X) | h(X) = q].
TailEstimate quantile(const Law& law, const Function& h, const std::vector<double>& level,
                      const Function& g = {}, const Mapping& mapping = {},
                      const Sampling& sampling = {});

/// The mean of h(X) above that quantile. Its gradient is the mean of g(X) there.
TailEstimate shortfall(const Law& law, const Function& h, const std::vector<double>& level,
                       const Function& g = {}, const Mapping& mapping = {},
                       const Sampling& sampling = {});

}  // namespace coarea
