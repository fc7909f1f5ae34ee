// One step of a driftless price M = exp(x) with local volatility σ, as x = end(start⁻¹(x₀) + N).
//
// exp(start) is the expectation of exp(end), so M is a martingale for any length of step. Over a
// short step, `end` is the inverse of Lamperti's transform: its slope in M is a = σ M √length. The
// slope used is a² / ã, where ã² = E[a] / E[1 / a] over half a step. That makes the scheme of weak
// order two. It also gets detail that is finer than a step right, since the density there is
// proportional to 1 / a², and the variance is the harmonic mean of a².
#pragma once

#include <cstddef>
#include <vector>

#include "models/asset_market.hpp"
#include "models/tables/cubic.hpp"

namespace coarea::detail {

/// The time that a step spends in one piece of the local volatility.
struct Overlap {
  std::size_t piece;
  Taped length;
};

/// Values of x that hold all but about one path in a million, and the start of the paths.
struct Range {
  double low;
  double start;
  double high;
};

struct Limits {
  std::size_t nodes;
  /// The volatility is held under this, smoothly.
  double vol;
};

struct StepLaw {
  Cubic start;
  Cubic end;
};

/// The step's variance of x, were x to stay put.
Taped step_variance(AssetMarket& market, const std::vector<Overlap>& overlaps, const Taped& x);

StepLaw step_law(AssetMarket& market, const std::vector<Overlap>& overlaps, const Range& range,
                 const Limits& limits);

}  // namespace coarea::detail
