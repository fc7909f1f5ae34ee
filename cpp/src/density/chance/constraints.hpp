// Linear constraints, and the ways to estimate their probability.
#pragma once

#include <memory>

#include "coarea/chance.hpp"
#include "density/estimand.hpp"

namespace coarea::detail::fibres {

/// lower ≤ weights · X ≤ upper, scaled so that its largest weight is 1. A bound that always holds
/// is infinite.
struct Row {
  std::size_t position;
  double scale;
  Reals weights;
  double lower;
  double upper;
};

/// Findings hold the probability, the gradient in the weights row by row, that in the upper bounds,
/// and that in the lower bounds. The last two are the derivatives in one upper and one lower bound
/// that all rows share.
struct Constraints {
  Law law;
  /// How many rows the caller gave.
  std::size_t given;
  /// Those that may either hold or fail.
  std::vector<Row> rows;

  [[nodiscard]] Findings zeros() const;
  /// Each takes a derivative for the scaled row, times `unit`.
  void set_weight(const Row& row, std::size_t j, Estimate estimate, double unit,
                  Findings& found) const;
  void set_upper(const Row& row, Estimate estimate, double unit, Findings& found) const;
  void set_lower(const Row& row, Estimate estimate, double unit, Findings& found) const;
  static void set_shared(const Estimate& upper, const Estimate& lower, Findings& found);
};

/// What an optimiser asks for, so that the estimate is one smooth function of the constraints.
struct Search {
  /// The probability that it seeks. The method follows from this and not from the bounds.
  std::optional<double> level;
  /// The positions of the rows in the order to take them; empty to choose one.
  std::vector<std::size_t> order;
  bool needs_weight_gradient = true;
};

class ChanceEstimand : public Estimand {
 public:
  using Estimand::Estimand;

  /// For `Search::order`; empty if the method has none.
  [[nodiscard]] virtual std::vector<std::size_t> order() const { return {}; }
};

/// Checks the arguments, and chooses the method. `lower` may be empty.
std::shared_ptr<ChanceEstimand> chance_of(const Law& law, const std::vector<Reals>& weights,
                                          const Reals& bound, const Reals& lower,
                                          Chance::Method method, const Sampling& sampling,
                                          const Search& search = {});

/// Feng and Liu's change of variables, or conventional conditioning.
std::shared_ptr<ChanceEstimand> chance_by_fibres(const Constraints& constraints,
                                                 Chance::Method method, const Sampling& sampling);

/// For independent coordinates, some of them bounded: integrates one coordinate of each row. Null
/// where that cannot be done, or would serve badly. `weights` are all the caller's rows.
std::shared_ptr<ChanceEstimand> chance_by_cut(const Constraints& constraints,
                                              const std::vector<Reals>& weights,
                                              const Sampling& sampling, const Search& search);

inline constexpr const char* few_reach_the_boundary =
    "few or no samples reach the constraints' boundary, so the error bars are unreliable: use more "
    "paths or another method";

}  // namespace coarea::detail::fibres
