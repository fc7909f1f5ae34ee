// From a value's derivatives in the nodes to those in the steps, and on to each parameter's Greek.
#pragma once

#include "estimators/kernels/fibre.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class ChainRule {
 public:
  ChainRule(const Plan& plan, const Steps<C>& steps, const Fibre<C>& fibre)
      : plan_(plan), steps_(steps), fibre_(fibre), assets_(plan.graph.assets) {}

  /// Adds one asset's part of the wanted Greeks to the row. Returns the adjoint's total. Where
  /// `first_variance` is given, theta takes it as the derivative in the first step's variance.
  Adjoint::Entry add_greeks(const Batch* normals, const Adjoint& adjoint, std::size_t asset,
                            const Row& row, const Batch* first_variance = nullptr) const {
    Parameter spanning[parameter_count];  // those that move more than the first step
    std::size_t count = 0;
    for (const Parameter p : all_parameters) {
      if (plan_.wanted[p] && steps_.slopes[p].extent > assets_) spanning[count++] = p;
    }
    Adjoint::Entry later = count == 0   ? adjoint.total(asset + assets_)
                           : count == 1 ? add_later_steps<1>(spanning, normals, adjoint, asset, row)
                           : count == 2 ? add_later_steps<2>(spanning, normals, adjoint, asset, row)
                           : count == 3
                               ? add_later_steps<3>(spanning, normals, adjoint, asset, row)
                               : add_later_steps<4>(spanning, normals, adjoint, asset, row);
    later += adjoint[asset];
    const Batch pathwise = by_variance(asset, normals[asset], later);
    for (const Parameter p : all_parameters) {
      if (!plan_.wanted[p]) continue;
      const bool given = p == by_theta && first_variance != nullptr;
      row.by(p, asset) += steps_.slopes[p].mean[asset] * later.level +
                          steps_.slopes[p].variance[asset] * (given ? *first_variance : pathwise);
    }
    return later;
  }

 private:
  // The derivative in a step's variance, from the adjoint's total over that date and the later
  // ones.
  [[nodiscard]] COAREA_INLINE Batch by_variance(std::size_t i, Batch normal,
                                                const Adjoint::Entry& later) const {
    const Batch by_sd =
        normal * later.level + fibre_.direction[i] * fnma(fibre_.z, later.level, later.slope);
    return by_sd * (0.5 * steps_.inverse_sd[i]);
  }

  // Every step but the first. The count is a constant, so that the loop has no branches.
  template <std::size_t Count>
  Adjoint::Entry add_later_steps(const Parameter* parameters, const Batch* normals,
                                 const Adjoint& adjoint, std::size_t asset, const Row& row) const {
    Adjoint::Entry later(0);
    Batch greeks[Count];
#pragma GCC unroll 4
    for (Batch& greek : greeks) greek = Batch(0);
    for (std::size_t i = steps_.size - assets_ + asset; i > asset; i -= assets_) {
      later += adjoint[i];
      const Batch through_variance = by_variance(i, normals[i], later);
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Count; ++j) {
        const auto& slopes = steps_.slopes[parameters[j]];
        greeks[j] += slopes.mean[i] * later.level + slopes.variance[i] * through_variance;
      }
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Count; ++j) row.by(parameters[j], asset) += greeks[j];
    return later;
  }

  const Plan& plan_;
  const Steps<C>& steps_;
  const Fibre<C>& fibre_;
  std::size_t assets_;
};

}  // namespace coarea::detail::COAREA_TARGET
