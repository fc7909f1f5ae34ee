// The chain rule from normal steps to the pillars of a model's curves.
#pragma once

#include "models/dynamics.hpp"
#include "models/market_risk.hpp"

namespace coarea::detail {

/// Given a derivative in a curve's integral up to `time`, adds those in its pillars' zero rates.
void add_by_zero_rates(const Ramp& integral, double time, double derivative,
                       std::vector<double>& by_rate);

/// The integral of the forward volatility, from that of its square.
Ramp vol_integral(const Ramp& variance);

/// From the derivatives in each step's mean and variance.
MarketRisk pull_back_steps(const Dynamics& dynamics, const Timeline& timeline,
                           const double* by_mean, const double* by_variance);

}  // namespace coarea::detail
