#pragma once

#include <vector>

#include "pricing/whole/several/layout.hpp"

namespace coarea::detail::whole {

/// One state's right of exercise at a step's end. It is weighed at the bases' nodes.
class Choices {
 public:
  /// Takes the coefficients of holding on to those of the better choice.
  Choices(const Problem& problem, const StepPlan& plan, const Exercise& right, std::size_t state,
          Array& values, TensorProducts& products);

  /// Takes the derivatives in those back, and adds to the flows.
  void pull_back(Array& by_value, std::vector<double>& flows, TensorProducts& products) const;

 private:
  template <class Visit>
  void for_each_node(Visit visit) const;
  [[nodiscard]] Array amounts() const;

  const Factors& factors_;
  const StepPlan& plan_;
  const Exercise& right_;
  std::size_t state_;
  Extents nodes_;
  std::vector<std::vector<double>> kept_;
  Matrices to_nodes_{};
  Matrices to_coefficients_{};
  /// The chance of holding on.
  std::vector<float> holds_;
};

}  // namespace coarea::detail::whole
