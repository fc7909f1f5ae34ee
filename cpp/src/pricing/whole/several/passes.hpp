#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "pricing/whole/several/law.hpp"
#include "pricing/whole/several/tensors.hpp"

namespace coarea::detail::whole {

/// By state, or by branch.
using Tensors = std::vector<Array>;

/// What one step does to the states' tensors. The pairs of a branch and a node of the common
/// factors are dealt into shares that do not depend on the threads, and so neither do the sums.
class StepPass {
 public:
  /// There is scratch space for each thread.
  StepPass(const Problem& problem, const Layout& layout, std::size_t step,
           const std::vector<std::unique_ptr<Law>>& laws, std::vector<TensorProducts>& scratch);

  /// What each branch is worth at the step's end, from the states' values there.
  Tensors sum_branches(const Tensors& values);
  /// The states' values at the start.
  Tensors expect(const Tensors& branches);
  /// From the derivatives in those, gives the ones in the branches, and the tables'. Unless
  /// `correlation` is null, it adds to that: by Price's theorem, each is the second derivative in
  /// two normals' means.
  Tensors pull_back_expectation(const Tensors& branches, const Tensors& by_value,
                                double* correlation);
  /// Gives the derivatives in the states at the end, and adds to the flows.
  Tensors pull_back_sums(const Tensors& by_branch, std::vector<double>& flows);

 private:
  template <class Task>
  void in_parallel(std::size_t count, Task task);
  /// Calls task(share, branch, node, products) for each pair.
  template <class Task>
  void for_each_pair(Task task);
  [[nodiscard]] Table& table(std::size_t branch, std::size_t axis) const;
  [[nodiscard]] std::size_t matrix_size(std::size_t axis) const;
  [[nodiscard]] Matrices matrices(std::size_t branch, std::size_t node, Array Table::* array) const;

  const Problem& problem_;
  const StepPlan& plan_;
  const std::vector<std::unique_ptr<Law>>& laws_;
  std::vector<TensorProducts>& scratch_;
  std::size_t states_before_;
  std::size_t nodes_;
  std::size_t shares_;
};

}  // namespace coarea::detail::whole
