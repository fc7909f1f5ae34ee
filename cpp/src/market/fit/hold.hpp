// Moves of the market that hold each quote's fitted volatility.
//
// A refit does not: where quotes are missed, the misses shift as the knots and weights follow the
// forward and the level. So the refit's knots are put back at their prices, and its shapes then
// change as smoothly as they can to give the volatilities that are wanted.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "market/fit/gauss_newton.hpp"

namespace coarea::detail::fitting {

class Hold {
 public:
  /// The change in a surface's pieces, in the order that `LocalSurface::pull_back` takes.
  using Slope = std::vector<double>;
  struct Side {
    std::shared_ptr<LocalSurface> surface;  // without quotes
    Slope by_spot;
  };

  /// `fit` and `near` hold at `shapes`, which are the least point, with this `gradient`. All but
  /// that must outlive it.
  Hold(const LocalSurface& surface, const Evidence& evidence, const Shapes& shapes,
       const Objective& fit, const GaussNewton& near, Shapes gradient);

  /// From 0 for a fit that misses too little for a refit to shift it, to 1.
  [[nodiscard]] double need() const;
  [[nodiscard]] Slope by_spot() const;
  /// As each quote's fitted volatility rises at its own rate. As much of a refit's departure from
  /// those is kept as leaves each quote near the money within `leeway`.
  [[nodiscard]] Slope by_vols(const std::vector<double>& rates, double leeway = 0) const;
  /// At the spot plus and minus `move`.
  [[nodiscard]] std::array<Side, 2> around(double move) const;

 private:
  struct Market {
    Forward forward;
    Evidence evidence;
    Shapes shapes;
    std::vector<double> fitted;  // wanted or found, by expiry and strike
  };

  /// It has the fit's shapes. `rises` may be empty.
  [[nodiscard]] Market moved(double spot, const std::vector<double>& rises) const;
  [[nodiscard]] Slope after_small_move(Market market, double size, double leeway) const;
  void put_knots_back(Market& market) const;
  void settle(Market& market, const StrikeGrid& grid) const;

  const LocalSurface& surface_;
  const Evidence& evidence_;
  const Shapes& shapes_;
  const Objective& fit_;
  const GaussNewton& near_;
  Shapes gradient_;
  std::vector<double> remoteness_;  // the factor on each quote's error, by expiry and strike
};

}  // namespace coarea::detail::fitting
