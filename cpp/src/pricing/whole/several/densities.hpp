// How many functions and nodes each price deserves, in a sweep over several assets.
#pragma once

#include <cstddef>
#include <vector>

#include "pricing/whole/several/basis.hpp"
#include "pricing/whole/spacing.hpp"
#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// For one asset, over one step and at its end.
class Densities {
 public:
  /// `levels` are this asset's, for each of the steps.
  Densities(const Problem& problem, std::size_t asset, const std::vector<Step>& steps,
            const std::vector<Levels>& levels, std::size_t step, double level, double share);

  [[nodiscard]] Basis basis() const;
  /// The prices of a lattice that carries these starts to that basis.
  [[nodiscard]] std::vector<double> lattice(const std::vector<double>& starts, const Basis& ends,
                                            bool stops_at_dates) const;
  /// Cells to a standard deviation of the step, where the price is likely to be.
  [[nodiscard]] double cells() const { return cells_; }

 private:
  void add_bends(const std::vector<Step>& steps, const std::vector<Levels>& levels,
                 std::size_t step, double smoothing);
  [[nodiscard]] double importance(double price) const;
  [[nodiscard]] std::vector<double> breaks() const;
  /// That the prices between two breaks need.
  [[nodiscard]] double functions_in(const Interval& prices) const;
  void add_elements(const Interval& prices, std::vector<Basis::Element>& elements) const;

  const Reach* reach_;
  const Levels* levels_;
  double start_;
  double end_;
  double functions_;
  double nodes_;
  double cells_;
  double deviations_;
  Spread spread_;
  Coordinate coordinate_;
  /// Of the value and the mass at the step's end.
  Bends value_;
  /// The widths and levels of other dates' cuts, which may be worth a break.
  std::vector<std::pair<double, double>> near_cuts_;
};

}  // namespace coarea::detail::whole
