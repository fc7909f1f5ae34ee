// CurvedSteps for assets with local volatilities and cash dividends.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "market/calls.hpp"
#include "market/local_surface.hpp"
#include "models/dynamics.hpp"
#include "models/local_assets.hpp"

namespace coarea::detail {

/// On a timeline from `choose_steps`.
std::shared_ptr<const CurvedSteps> make_tables(std::vector<LocalAsset> assets, Timeline timeline);

/// What a power law's volatility is held under, in a run up to this time.
double highest_vol(const LocalSurface& power_law, double horizon);

/// An error in implied volatility, and the strike that has it.
struct Miss {
  double size = 0;
  double strike = 0;

  bool operator<(const Miss& other) const { return size < other.size; }
};

/// The largest error that the steps leave in the implied volatility of an option within two
/// deviations of the money, at a few of the contract's dates.
class RepricingError {
 public:
  /// `dates` are the contract's.
  RepricingError(std::shared_ptr<const LocalSurface> surface, const std::vector<double>& dates);
  [[nodiscard]] Miss of(const Timeline& timeline) const;

 private:
  std::shared_ptr<const LocalSurface> surface_;
  std::vector<double> dates_;
  std::vector<Calls> calls_;
};

/// Adds the dates at which the dynamics change, the `further` ones, and steps between them all.
Timeline choose_steps(const std::vector<LocalAsset>& assets, const Timeline& contract,
                      std::optional<int> steps_per_year, const std::vector<double>& further = {});

/// Sets `curved` and the typical steps, in dynamics that have their drift.
void add_tables(Dynamics& dynamics, const std::vector<LocalAsset>& assets,
                const Timeline& timeline);

}  // namespace coarea::detail
