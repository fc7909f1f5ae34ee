#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "pricing/whole/several/aligned.hpp"
#include "pricing/whole/several/kernels.hpp"
#include "pricing/whole/several/layout.hpp"

namespace coarea::detail::whole {

/// The numbers of a TablePlan, by node of the common factors, row and start.
struct Table {
  std::size_t rows = 0;
  std::size_t width = 0;
  /// The first asset's hold the nodes' weights too.
  Array values;
  /// In the mean of the asset's normal.
  Array slopes;
  Array adjoint;

  [[nodiscard]] std::size_t offset(std::size_t node, std::size_t row) const {
    return (node * rows + row) * width;
  }
};

/// Solves a LawPlan on a lattice and its bisection. The cuts are inside its tables' integrals, so
/// the splines only ever hold smooth values.
class Law {
 public:
  Law(const Problem& problem, const StepPlan& step, const LawPlan& plan, const FactorRule& rule,
      const Request& request);

  /// From the tables' adjoints.
  [[nodiscard]] Diffusion::Adjoint pull_back();

  std::vector<Table> tables;

 private:
  /// A table's part on one lattice.
  struct Part {
    Passage passage;
    /// Empty without watches.
    Array survivors;
    std::vector<double> weights;
    std::vector<LatticeRow> rows;
  };
  struct Solution {
    Solution(const Diffusion& diffusion, std::vector<double> prices)
        : lattice(diffusion, std::move(prices)) {}

    Lattice lattice;
    std::vector<double> scales;
    Passage passage;
    Array masses;
    std::vector<Part> parts;
  };

  [[nodiscard]] Array unit_masses(const Lattice& lattice) const;
  [[nodiscard]] Conditioning conditioning(const Solution& solution, const Part& part) const;

  const LawPlan& plan_;
  const Diffusion& diffusion_;
  const std::vector<double>& means_;
  double spread_;
  std::size_t width_;
  std::deque<Solution> solutions_;
};

}  // namespace coarea::detail::whole
