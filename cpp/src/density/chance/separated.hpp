// The two estimators that work on a `Triangle`.
#pragma once

#include "density/chance/kernel_inputs.hpp"
#include "density/chance/triangle.hpp"

namespace coarea::detail::fibres {

/// Draws variable after variable inside the constraints. The weight is the product of the masses.
std::shared_ptr<ChanceEstimand> chance_by_chain(Constraints constraints, Triangle triangle,
                                                const Sampling& sampling, const Search& search);

/// Near 1, the chain's weights fall short of 1 only on rare paths. This draws the failures instead.
std::shared_ptr<ChanceEstimand> chance_by_failures(Constraints constraints, Triangle triangle,
                                                   const Sampling& sampling, const Search& search);
bool suits_failures(const Triangle& triangle, const Search& search);

/// Turns each replicate's derivatives for a triangle into those for the caller's constraints. Both
/// samplers run in replicates, since that turn is too costly for each path.
class Separated : public ChanceEstimand {
 public:
  Separated(Constraints constraints, Triangle triangle, const Sampling& sampling,
            const Search& search);

  [[nodiscard]] Findings report(const Tally& all) const final;
  [[nodiscard]] std::vector<std::size_t> order() const final;

 protected:
  /// Of the probability, in units of `unit_`: in each upper bound, in each lower bound, and minus
  /// that in each loading.
  struct Slopes {
    Reals upper;
    Reals lower;
    Reals loadings;
  };

  [[nodiscard]] virtual Slopes slopes(const Tally& tally, std::size_t replicate) const = 0;
  /// For each row, an error in its bounds' derivatives that the replicates may not show.
  [[nodiscard]] virtual Reals unseen(const Tally& tally) const = 0;

  /// For the triangle as it is.
  [[nodiscard]] KernelInput kernel_input() const;
  /// `work` is as the driver counts it.
  [[nodiscard]] static Workload in_replicates(double work);

  Constraints constraints_;
  Triangle triangle_;
  bool needs_weight_gradient_;
  double unit_ = 1;
};

}  // namespace coarea::detail::fibres
