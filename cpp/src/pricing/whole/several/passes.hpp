#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "pricing/whole/several/law.hpp"
#include "pricing/whole/several/tensors.hpp"

namespace coarea::detail::whole {

/// By state.
using Tensors = std::vector<Array>;

Extents extents_of(const Grid& grid);

/// What one step does to the states' tensors. The common factors' nodes are dealt into shares that
/// do not depend on the threads, and so neither do the sums.
class StepPass {
 public:
  static constexpr std::size_t most_shares = 4;

  /// There is scratch space for each thread.
  StepPass(const Problem& problem, const Layout& layout, std::size_t step,
           const std::vector<std::unique_ptr<Law>>& laws, std::vector<TensorProducts>& scratch);

  /// The values at the start, from the splines' coefficients at the end.
  Tensors expect(const Tensors& coefficients);
  /// Gives the derivatives in the coefficients, and adds to the tables' and to the flows.
  Tensors pull_back(const Tensors& coefficients, const Tensors& by_value,
                    std::vector<double>& flows);
  /// By Price's theorem each is the second derivative in two normals' means.
  void add_correlations(const Tensors& coefficients, const Tensors& by_value,
                        std::vector<double>& correlation);

 private:
  struct Nodes {
    std::size_t first;
    std::size_t end;
  };

  template <class Task>
  void for_each_share(Task task);
  [[nodiscard]] Matrices rows_of(const Places& places, std::size_t node,
                                 Array Table::* array) const;
  [[nodiscard]] MatrixAdjoints adjoints_of(const Places& places, std::size_t node) const;
  /// A state's payments. The `sloped` assets' slopes stand in for their values.
  [[nodiscard]] std::vector<TensorProducts::Outer> outers_of(
      std::size_t state, Nodes nodes, std::initializer_list<std::size_t> sloped = {}) const;
  /// Sets `tensor` to the derivative in a continuation's expectation, and gives its extents.
  Extents by_expected(const Continuation& c, const Tensors& by_value, Array& tensor) const;
  [[nodiscard]] Tensors zeros(const std::vector<Grid>& grids) const;

  const Problem& problem_;
  const StepPlan& plan_;
  const std::vector<Grid>& before_;
  const std::vector<std::unique_ptr<Law>>& laws_;
  std::vector<TensorProducts>& scratch_;
  std::size_t nodes_;
  std::size_t shares_;
};

}  // namespace coarea::detail::whole
