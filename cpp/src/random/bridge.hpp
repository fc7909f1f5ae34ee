#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace coarea::detail {

/// Builds independent Brownian motions, the *factors*, from normal coordinates in order of
/// importance: each date is drawn given the nearest ones that are already known.
struct Bridge {
  /// W[date] = left_weight W[left] + right_weight W[right] + sd ξ. Date 0 is today.
  struct Split {
    std::uint32_t date;
    std::uint32_t left;
    std::uint32_t right;
    double left_weight;
    double right_weight;
    double sd;
  };

  std::vector<Split> splits;
  /// The ξ of split × factors + factor.
  std::vector<std::uint32_t> coordinates;
};

/// The first date drawn is the `anchor`-th, counted from 1. `variances` weighs the factors, largest
/// first. `anchor_known` says that the leading factor hardly matters on that date.
Bridge bridge_through(const std::vector<double>& dates, std::size_t anchor,
                      const std::vector<double>& variances, bool anchor_known);

}  // namespace coarea::detail
