#pragma once

#include <vector>

namespace coarea::detail {

/// A value's derivatives in a model's inputs, through its paths. The other quotes stay fixed.
struct MarketRisk {
  std::vector<std::vector<double>> vol;       // by asset, then quote or pillar; a number is one
  std::vector<double> rate;                   // by pillar's zero rate; a number is one
  std::vector<std::vector<double>> dividend;  // by asset: each pillar's yield, then each amount
  /// By asset: what sticky-strike delta adds to delta.
  std::vector<double> refit_by_spot;
  double theta_maturity = 0;
  // By asset, and 0 for one that is no quanto. A quanto's forward is on its own rate, so what moves
  // with that rate, all pillars alike, goes to `quanto_rho` and not to `rate`.
  std::vector<double> quanto_correlation;
  std::vector<double> quanto_vega;
  std::vector<double> quanto_rho;
};

/// The parts of MarketRisk that a run needs; the others may be left empty.
struct WantedRisk {
  bool vol = false;
  bool rate = false;
  bool dividend = false;
  bool refit_by_spot = false;
  bool theta_maturity = false;
  bool quanto = false;
};

}  // namespace coarea::detail
