// Everything that is fixed for a run, and the interface to the kernels that carry it out.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "coarea/greeks.hpp"
#include "contracts/stages.hpp"
#include "models/dynamics.hpp"
#include "pricing/risk.hpp"
#include "random/basis.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail {

inline constexpr std::size_t greek_count = 12;
inline constexpr std::array<const char*, greek_count> greek_names{"price",
                                                                  "delta",
                                                                  "gamma",
                                                                  "vega",
                                                                  "rho",
                                                                  "theta",
                                                                  "theta_maturity",
                                                                  "vega_buckets",
                                                                  "rho_buckets",
                                                                  "dividend_buckets",
                                                                  "correlation",
                                                                  "delta_sticky_strike"};
/// The first Greeks, which each path has a row of. The rest come from sums (see risk.hpp).
inline constexpr std::size_t row_greeks = 7;

/// Where each Greek lies in a path's row of outputs.
struct Outputs {
  std::array<bool, greek_count> requested{};
  /// Those of the row that are requested, or that the others need.
  std::array<bool, row_greeks> wanted{};
  std::array<std::size_t, row_greeks + 1> offsets{};
  /// Whether rows of pathwise and boundary terms follow the totals.
  bool split = false;
  /// The places in those rows that are averaged, in order.
  std::vector<std::size_t> kept;

  [[nodiscard]] bool wants(Greek greek) const { return wanted[static_cast<std::size_t>(greek)]; }
  [[nodiscard]] std::size_t offset(Greek greek) const {
    return offsets[static_cast<std::size_t>(greek)];
  }
  [[nodiscard]] std::size_t width() const { return offsets[row_greeks]; }
  [[nodiscard]] bool requests(Greek greek) const {
    return requested[static_cast<std::size_t>(greek)];
  }
  /// Of one of the kept outputs.
  [[nodiscard]] Greek greek_at(std::size_t output) const {
    std::size_t greek = 0;
    while (offsets[greek + 1] <= kept[output] % width()) ++greek;
    return static_cast<Greek>(greek);
  }
  [[nodiscard]] bool wants_derivatives() const { return kept.back() > 0; }
};

/// The shift of the steps' correlated normals for a unit of z. z is dual · normals.
struct Aim {
  std::vector<double> direction;
  std::vector<double> dual;
};

/// Normals whose coordinate along the aim is past `start` move on by up to `shift`, which they
/// reach a `width` later.
struct Tilt {
  static constexpr double width = 0.7;

  Aim aim;
  double start;
  double shift;
};

/// A flow's weight times its discount factor, and the derivatives of the log of that.
struct Discount {
  double factor;
  std::array<double, parameter_count> log_slope;
  std::size_t index;  // among the run's present values
};

struct OwnFibres;
struct EarlyCalls;

/// Where a plan shares its padding, points this far apart take it in turn, with alternating signs.
/// The spacing is a multiple of every instruction set's lane count.
inline constexpr std::uint64_t padding_spacing = 16;
inline constexpr std::uint64_t padding_uses = 8;

/// With fewer paths, the replicates are too small for Sobol points to help.
inline constexpr std::uint64_t least_sobol_paths = 1024;

struct Plan {
  Timeline timeline;
  Dynamics dynamics;
  /// Set where each boundary has its own fibre. The graph then has no flows.
  std::shared_ptr<const OwnFibres> own;
  Graph graph;
  Stages stages;
  std::vector<Discount> discounts;
  Method method;
  Sampler sampler;
  bool quadrature;
  std::uint64_t seed;
  Outputs outputs;
  RiskSums risk;
  /// Whether a Greek needs each parameter's derivative.
  std::array<bool, parameter_count> wanted;
  Aim aim;
  std::shared_ptr<const EarlyCalls> early_calls;
  std::vector<Tilt> tilts;
  /// By asset: whether an output can have no scatter merely because no path came near an event.
  std::vector<bool> blind;
  Basis price_basis;
  Basis driver_basis;
  /// Whether a few points of a Sobol replicate share the pseudo-random normals that fill in a path.
  bool shares_padding;
  /// Then the price basis among the correlated normals, so that only the padding is correlated.
  Basis correlated_basis;
};

/// Of a payment of `weight` on a date.
Discount discount_at(const Plan& plan, double date, double weight, std::size_t index);

/// `paths` is the most that the run may take.
Plan make_plan(const Model& model, const Contract& written, const Options& options,
               std::uint64_t paths, const Resolution& resolution = {});

/// Defined in `targets`. The caller owns the worker.
Worker* new_shared_fibre_worker(const Plan& plan);

}  // namespace coarea::detail
