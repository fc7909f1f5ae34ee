// The parts from which each model's file describes it.
#pragma once

#include <vector>

#include "market/limits.hpp"
#include "market/ramps.hpp"
#include "models/dynamics.hpp"

namespace coarea::detail {

/// Assets that grow at rate - dividend, with no randomness yet. Checks its arguments.
Dynamics drifting(const Timeline& timeline, const std::vector<double>& spot, const Curve& rate,
                  const std::vector<Curve>& dividend);

/// Adds a Brownian motion to one asset, with its -variance / 2 drift.
void add_diffusion(Dynamics& dynamics, const Timeline& timeline, std::size_t asset,
                   const VolCurve& vol);

/// Adds a constant drift to the only asset; `by_vol` is its derivative in the volatility.
void add_drift(Dynamics& dynamics, const Timeline& timeline, double drift, double drift_by_vol = 0);

/// Adds what the mixing gives on average in a year.
void add_typical(Dynamics& dynamics, const Timeline& timeline, double mean, double variance);

/// How many equal parts make a step no longer than 1 / steps_per_year.
std::size_t substeps(double length, int steps_per_year);

/// A model may add dates between the contract's.
template <class AnyModel>
Timeline refine(const AnyModel& /*model*/, const Timeline& timeline) {
  return timeline;
}
Timeline refine(const MultiAssetBlackScholes& model, const Timeline& timeline);
Timeline refine(const CEV& model, const Timeline& timeline);

Dynamics describe(const BlackScholes& model, const Timeline& timeline);
Dynamics describe(const MultiAssetBlackScholes& model, const Timeline& timeline);
Dynamics describe(const VarianceGamma& model, const Timeline& timeline);
Dynamics describe(const FengLiuVarianceGamma& model, const Timeline& timeline);
Dynamics describe(const Merton& model, const Timeline& timeline);
Dynamics describe(const Heston& model, const Timeline& timeline);
Dynamics describe(const CEV& model, const Timeline& timeline);

}  // namespace coarea::detail
