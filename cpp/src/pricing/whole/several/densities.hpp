// How many nodes each price deserves, in a sweep over several assets.
#pragma once

#include <cstddef>
#include <vector>

#include "pricing/whole/spacing.hpp"
#include "pricing/whole/sweep.hpp"

namespace coarea::detail::whole {

/// For one asset, over one step and at its end.
class Densities {
 public:
  /// `levels` are this asset's, for each of the steps.
  Densities(const Problem& problem, std::size_t asset, const std::vector<Step>& steps,
            const std::vector<Levels>& levels, std::size_t step, double level);

  /// The spline's nodes, for a value that is needed only within `domain`.
  [[nodiscard]] std::vector<double> spline_nodes(const Interval& domain) const;
  /// What a lattice must cover, from starts in this range.
  [[nodiscard]] Interval lattice_range(const Interval& starts) const;
  /// To a unit of price.
  [[nodiscard]] double of_lattice(double price) const;
  /// Cells to a standard deviation of the step, where the price is likely to be.
  [[nodiscard]] double cells() const { return cells_; }

 private:
  void add_bends(const std::vector<Step>& steps, const std::vector<Levels>& levels,
                 std::size_t step);
  [[nodiscard]] double importance(double price) const;

  const Reach* reach_;
  double start_;
  double end_;
  double nodes_;
  double cells_;
  double deviations_;
  Spread spread_;
  /// Of the value at the step's end, and of the mass near barriers that are watched on dates.
  Bends value_;
  Bends mass_;
};

}  // namespace coarea::detail::whole
