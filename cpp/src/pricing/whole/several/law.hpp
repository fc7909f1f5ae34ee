#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "pricing/whole/several/aligned.hpp"
#include "pricing/whole/several/kernels.hpp"
#include "pricing/whole/several/layout.hpp"

namespace coarea::detail::whole {

/// For each node of the common factors, the matrix that takes one asset's coefficients at a step's
/// end to those of their expectation at its start, on the paths that keep to some watches.
struct Table {
  /// The first axis's hold the nodes' weights too.
  Array values;
  /// In the mean of the asset's normal.
  Array slopes;
  /// It takes the place of those two.
  Array adjoint;
};

/// Solves a LawPlan on a lattice and its bisection.
class Law {
 public:
  Law(const Problem& problem, const Layout& layout, std::size_t step, std::size_t axis,
      const Request& request);

  /// Adds what follows from the tables' adjoints.
  void pull_back(Diffusion::Adjoint& adjoint);

  std::vector<Table> tables;

 private:
  struct Solution {
    Solution(const Diffusion& diffusion, std::vector<double> prices)
        : lattice(diffusion, std::move(prices)) {}

    Lattice lattice;
    double scale = 1;
    std::vector<std::size_t> starts;
    std::vector<double> weights;
    std::vector<LatticeBlock> blocks;
    /// With no watch, and then for each table that has some.
    std::vector<Passage> passages;
    std::vector<Array> masses;
    /// By table: the place of its masses among those.
    std::vector<std::size_t> places;
    std::vector<const double*> survivors;
  };

  const Solution& solve(bool fine);
  void place_functions(Solution& solution) const;
  [[nodiscard]] Array unit_masses(const Solution& solution) const;
  [[nodiscard]] Conditioning conditioning(const Solution& solution) const;
  /// Between the tables by start, and by the coefficients that fit the starts.
  [[nodiscard]] Array fitted(const double* by_start, std::size_t matrices) const;
  void add_unfitted(const Array& by_coefficient, double* by_start) const;

  const Step& step_;
  const LawPlan& plan_;
  const Diffusion& diffusion_;
  Pace pace_;
  /// Null for the first step.
  const Basis* before_;
  const FactorRule& rule_;
  bool holds_weights_;
  double spread_;
  std::size_t width_;
  std::deque<Solution> solutions_;
};

}  // namespace coarea::detail::whole
