// What is fixed for a run of either estimator that samples.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "coarea/greeks.hpp"
#include "models/dynamics.hpp"
#include "pricing/outputs.hpp"
#include "pricing/risk.hpp"
#include "random/basis.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail {

/// A flow's weight times its discount factor, and the derivatives of the log of that.
struct Discount {
  double factor;
  std::array<double, parameter_count> log_slope;
  std::size_t index;  // among the run's present values
};

/// Where a plan shares its padding, points this far apart take it in turn, with alternating signs.
/// The spacing is a multiple of every instruction set's lane count.
inline constexpr std::uint64_t padding_spacing = 16;
inline constexpr std::uint64_t padding_uses = 8;

/// With fewer paths, the replicates are too small for Sobol points to help.
inline constexpr std::uint64_t least_sobol_paths = 1024;

struct Plan {
  Timeline timeline;
  Dynamics dynamics;
  /// `automatic` stands for `sampled` too.
  Method method;
  Sampler sampler;
  bool quadrature;
  std::uint64_t seed;
  Outputs outputs;
  RiskSums risk;
  /// Whether a Greek needs each parameter's derivative.
  std::array<bool, parameter_count> wanted;
  Basis driver_basis;
  /// Roughly, the size of a payment that no path has met.
  double largest_payment;
};

/// Of a payment of `weight` on a date.
Discount discount_at(const Plan& plan, double date, double weight, std::size_t index);

/// All but the sampler and the sums, for a contract as of today.
Plan make_plan(const Model& model, const Contract& live, const Options& options,
               const Resolution& resolution = {});

/// `paths` is the most that the run may take, and `anything_random` is whether the estimator leaves
/// any normal to be sampled.
void choose_sampler(Plan& plan, const Options& options, std::uint64_t paths, bool anything_random);

}  // namespace coarea::detail
