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
    automatic,  ///< Genz's separation of variables on a normal or t law; otherwise cov
    cov,        ///< Feng and Liu's radial fibre
    cmc,        ///< conventional conditioning on all coordinates but one
  };

  Estimate probability;
  /// In the weights, row by row.
  std::vector<Estimate> gradient;
  /// As many as there are bounds.
  std::vector<Estimate> bound_gradient;
  /// Whether a closed form gave the values, so that nothing was sampled.
  bool exact = false;
  /// Why the values should not be trusted, and what to do. Empty if all is well.
  std::vector<std::string> warnings;
  std::vector<Estimate> lower_gradient = {};
  /// With the seed, these two reproduce the result, unless it was cancelled.
  std::uint64_t paths = 0;
  Sampler sampler = Sampler::random;
  bool cancelled = false;
};

/// The probability that weights[i] · X ≤ bound[i] for every i. A bound may be infinite, and one
/// bound alone serves every row.
Chance chance(const Law& law, const std::vector<std::vector<double>>& weights,
              const std::vector<double>& bound, Chance::Method method = Chance::Method::automatic,
              const Sampling& sampling = {});

/// The same for lower[i] ≤ weights[i] · X ≤ bound[i].
Chance chance(const Law& law, const std::vector<std::vector<double>>& weights,
              const std::vector<double>& bound, const std::vector<double>& lower,
              Chance::Method method = Chance::Method::automatic, const Sampling& sampling = {});

}  // namespace coarea
