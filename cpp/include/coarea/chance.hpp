// P(W X ≤ b) and its gradients: ∂P/∂bᵢ = E[δ(bᵢ − wᵢ·X) 1{the other rows hold}], and ∂P/∂wᵢ is the
// same with a factor −X.
#pragma once

#include <string>
#include <vector>

#include "coarea/estimate.hpp"
#include "coarea/laws.hpp"
#include "coarea/sampling.hpp"

namespace coarea {

struct Chance {
  enum class Method {
    automatic,  ///< exact for one constraint on a normal or t law
    cov,        ///< Feng and Liu's radial fibre
    cmc,        ///< conventional conditioning on all coordinates but one
  };

  Estimate probability;
  /// In the weights, row by row.
  std::vector<Estimate> gradient;
  std::vector<Estimate> bound_gradient;
  /// Whether a closed form gave the values, so that nothing was sampled.
  bool exact = false;
  /// Why the values should not be trusted, and what to do. Empty if all is well.
  std::vector<std::string> warnings;
};

/// The probability that weights[i] · X ≤ bound[i] for every i.
Chance chance(const Law& law, const std::vector<std::vector<double>>& weights,
              const std::vector<double>& bound, Chance::Method method = Chance::Method::automatic,
              const Sampling& sampling = {});

}  // namespace coarea
