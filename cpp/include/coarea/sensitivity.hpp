// α(ξ) = E[g(X) 1{h(X) ≤ ξ}] and its derivative, by integrating along a fibre through each sample.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "coarea/estimate.hpp"
#include "coarea/function.hpp"
#include "coarea/laws.hpp"
#include "coarea/sampling.hpp"

namespace coarea {

/// Which curve is drawn through each sample. By default a pilot run picks a valid one.
struct Mapping {
  enum class Kind { automatic, radial, coordinate, user };
  /// Writes, for each point x[i], the point of its fibre where h is t[i].
  using Move = std::function<void(const Points& x, const double* t, double* out)>;

  /// x → tx, for h homogeneous of positive degree (Feng and Liu's Proposition 2).
  static Mapping radial();
  /// One coordinate moves (Proposition 1); without an index, the pilot picks it.
  static Mapping coordinate(std::optional<std::size_t> index = {});
  /// Theorem 2, for a one-to-one u(x) = (z(x), h(x)) with h between `lower` and `upper`.
  /// `log_jacobian` is the log of u's Jacobian, up to a term that is constant on each fibre.
  static Mapping user(Move move, Function log_jacobian,
                      double lower = -std::numeric_limits<double>::infinity(),
                      double upper = std::numeric_limits<double>::infinity());

  Kind kind = Kind::automatic;
  std::optional<std::size_t> index = {};
  Move move = {};
  Function log_jacobian = {};
  double lower = 0;
  double upper = 0;
};

struct DensityEstimate {
  /// For each threshold in turn, one for each component of g.
  std::vector<Estimate> values;
  /// The fibre that was used: "radial", "coordinate 2", "line" or "user".
  std::string fibre;
  /// Why the values should not be trusted, and what to do. Empty if all is well.
  std::vector<std::string> warnings;
  /// With the seed, these two reproduce the result, unless it was cancelled.
  std::uint64_t paths = 0;
  Sampler sampler = Sampler::random;
  bool cancelled = false;
};

/// E[g(X) 1{h(X) ≤ ξ}] at each threshold ξ.
DensityEstimate expectation(const Law& law, const Function& h, const std::vector<double>& threshold,
                            const Function& g = {}, const Mapping& mapping = {},
                            const Sampling& sampling = {});

/// The derivative of `expectation` in ξ.
DensityEstimate sensitivity(const Law& law, const Function& h, const std::vector<double>& threshold,
                            const Function& g = {}, const Mapping& mapping = {},
                            const Sampling& sampling = {});

/// The density of h(X).
DensityEstimate density(const Law& law, const Function& h, const std::vector<double>& at,
                        const Mapping& mapping = {}, const Sampling& sampling = {});

/// E[g(X) | h(X) = ξ]: `sensitivity` over `density`, with the delta method's error.
DensityEstimate conditional_expectation(const Law& law, const Function& h,
                                        const std::vector<double>& at, const Function& g,
                                        const Mapping& mapping = {}, const Sampling& sampling = {});

}  // namespace coarea
