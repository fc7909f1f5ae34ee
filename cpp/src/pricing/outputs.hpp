// Where each Greek lies in a sampled path's row of outputs.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "coarea/greeks.hpp"
#include "models/dynamics.hpp"

namespace coarea::detail {

/// The Greeks that each path has a row of, in the row's order. The rest come from sums (risk.hpp).
inline constexpr std::array row_greeks{Greek::price,         Greek::delta, Greek::gamma,
                                       Greek::vega,          Greek::rho,   Greek::theta,
                                       Greek::theta_maturity};

/// Kernels look a Greek up in a plain array, with room for any that are added.
inline constexpr std::size_t greek_slots = 32;
constexpr std::size_t slot_of(Greek greek) { return static_cast<std::size_t>(greek); }

struct Outputs {
  std::array<bool, greek_slots> requested{};
  /// Those of the row that are requested, or that the others need.
  std::array<bool, greek_slots> wanted{};
  std::array<std::size_t, greek_slots> offsets{};
  std::size_t row_width = 0;
  /// Whether rows of pathwise and boundary terms follow the totals.
  bool split = false;
  /// The places in those rows that are averaged, in order.
  std::vector<std::size_t> kept;

  [[nodiscard]] bool requests(Greek greek) const { return requested[slot_of(greek)]; }
  [[nodiscard]] bool wants(Greek greek) const { return wanted[slot_of(greek)]; }
  [[nodiscard]] std::size_t offset(Greek greek) const { return offsets[slot_of(greek)]; }
  [[nodiscard]] std::size_t width() const { return row_width; }
  /// Of one of the kept outputs.
  [[nodiscard]] Greek greek_at(std::size_t output) const;
  [[nodiscard]] bool wants_derivatives() const { return kept.back() > 0; }
};

bool in_row(Greek greek);
/// Whether all of a Greek, or a part, is pulled back from sums over paths.
bool from_sums(Greek greek, const Dynamics& dynamics);

Outputs lay_out(const std::vector<Greek>& which, const Dynamics& dynamics, bool split);

}  // namespace coarea::detail
