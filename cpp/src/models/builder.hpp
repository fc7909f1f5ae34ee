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

/// Makes an asset that has its diffusion drift as a quanto does.
void add_quanto(Dynamics& dynamics, const Timeline& timeline, std::size_t asset,
                const Quanto& quanto);

/// Adds a constant drift to the only asset; `by_vol` is its derivative in the volatility.
void add_drift(Dynamics& dynamics, const Timeline& timeline, double drift, double drift_by_vol = 0);

/// Adds what the mixing gives on average in a year.
void add_typical(Dynamics& dynamics, const Timeline& timeline, double mean, double variance);

/// How many equal parts make a step no longer than 1 / steps_per_year.
std::size_t substeps(double length, int steps_per_year);

/// The assets' correlation, row-major and positive definite.
std::vector<double> checked_correlation(const std::vector<std::vector<double>>& rows,
                                        std::size_t assets);

/// Checks the assets' correlation, and sets the three matrices that follow from it.
void set_correlation(Dynamics& dynamics, const std::vector<std::vector<double>>& rows);

/// Refuses a list that has not one entry for each asset.
void require_count(const char* name, std::size_t count, std::size_t assets);

/// All that the library knows of one model.
template <class AnyModel>
struct Definition {
  /// Checks the parameters, and gives the law of the timeline's steps.
  Dynamics (*describe)(const AnyModel&, const Timeline&);
  /// Adds dates between the contract's. May be null.
  Timeline (*refine)(const AnyModel&, const Timeline&) = nullptr;
  Traits traits = {};
};

/// Each model's file specialises this, and keeps its functions to itself. So a model without a
/// definition fails to link, and a function that the definition leaves out is reported as unused.
template <class AnyModel>
[[gnu::visibility("hidden")]] Definition<AnyModel> definition();

}  // namespace coarea::detail
