// Most of a note's noise in vega is which asset is worst at its knock-in. So half of that
// boundary's term is taken on the antithetic path, where another asset is.
#pragma once

#include "pricing/shared/early_calls.hpp"
#include "pricing/shared/kernels/chain_rule.hpp"
#include "pricing/shared/kernels/claim.hpp"

namespace coarea::detail::COAREA_TARGET {

class MirroredKnockIn {
 public:
  MirroredKnockIn(const SharedPlan& plan, CashFlows<double>& flows)
      : trade_(plan.early_calls->trade),
        knock_in_(*plan.early_calls->knock_in),
        slot_(plan.stages.slot_of[trade_.tests[knock_in_.test].limit]),
        assets_(plan.graph.assets),
        line_(flows.line),
        crossings_(flows.crossings),
        twice_mean_(plan.graph.price_nodes),
        reversed_(assets_) {
    for (std::size_t i = 0; i < twice_mean_.size(); ++i) {
      const double before = i < assets_ ? 2 * plan.dynamics.log_spot[i] : twice_mean_[i - assets_];
      twice_mean_[i] = before + 2 * plan.dynamics.mean.value[i];
    }
  }

  /// Before the shared fibre's derivatives are spread. The adjoint is read against the path's own
  /// normals, so the sign of its level is reversed, which `restore_means` makes good.
  void differentiate(Adjoint& adjoint) {
    crossings_.by_limit[slot_] *= 0.5;
    const Batch root = limit(knock_in_.test);
    Mask alive(true);
    for (const auto& date : trade_.dates) {
      if (date.call) alive &= root < limit(*date.call);
    }
    const Callable::Final& loss = trade_.finals[knock_in_.loss];
    Batch worst(300);  // keeps the amount finite where the density is zero
    for (const auto& [node, log_weight] : loss.worst)
      worst = min(worst, fma(line_.slope[node], root,
                             (twice_mean_[node] + log_weight) - line_.level[node]));
    Batch unclaimed =
        only(alive, 0.5 * normal_pdf(root) * fma(loss.scale, exp(worst), knock_in_.fixed));
    reversed_.clear();
    for (const auto& crossing : trade_.tests[knock_in_.test].crossings) {
      const Batch claimed = claim(place(crossing) == root, unclaimed);
      const Batch derivative = claimed * -line_.inverse_slope[crossing.node];
      adjoint.add(crossing.node, {-derivative, derivative * root});
      reversed_[crossing.node + assets_ - twice_mean_.size()] += derivative;
    }
  }

  /// After the chain rule.
  void restore_means(const ChainRule<double>& chain_rule, const Row& row, StepSums& sums) const {
    for (std::size_t asset = 0; asset < assets_; ++asset)
      chain_rule.add_by_every_mean(asset, 2.0 * reversed_[asset], row, sums);
  }

 private:
  [[nodiscard]] COAREA_INLINE Batch place(const Graph::NodeCrossing& crossing) const {
    const std::size_t node = crossing.node;
    return (line_.level[node] + (crossing.level - twice_mean_[node])) * line_.inverse_slope[node];
  }

  [[nodiscard]] COAREA_INLINE Batch limit(std::size_t test) const {
    Batch highest(-HUGE_VAL);
    for (const auto& crossing : trade_.tests[test].crossings)
      highest = max(highest, place(crossing));
    return highest;
  }

  const Callable& trade_;
  const EarlyCalls::KnockIn& knock_in_;
  Graph::Index slot_;
  std::size_t assets_;
  const Line<double>& line_;
  Crossings<double>& crossings_;
  Buffer<double> twice_mean_;  // of each log-price
  Buffer<Batch> reversed_;     // each asset's derivative
};

}  // namespace coarea::detail::COAREA_TARGET
