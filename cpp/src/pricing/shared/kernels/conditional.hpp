// Integrates the payoff along the fibre and differentiates the integral. Method `auto` aims the
// fibre at the conditions; `cmc` aims it at the last step.
#pragma once

#include <memory>

#include "pricing/shared/kernels/call_jumps.hpp"
#include "pricing/shared/kernels/chain_rule.hpp"
#include "pricing/shared/kernels/estimator.hpp"
#include "pricing/shared/kernels/mirrored_knock_in.hpp"
#include "pricing/shared/kernels/smooth_gamma.hpp"
#include "pricing/shared/kernels/stein_gamma.hpp"
#include "pricing/shared/kernels/sure_amounts.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class Conditional final : public Estimator {
 public:
  Conditional(const SharedPlan& plan, const Steps<C>& steps, StepSums& sums)
      : plan_(plan),
        steps_(steps),
        sums_(sums),
        flows_(plan),
        fibre_(plan, steps, flows_.line),
        chain_rule_(plan, steps, fibre_),
        adjoint_(plan.graph),
        smooth_(plan, flows_),
        stein_(plan, steps, fibre_),
        sure_(plan, flows_) {
    if constexpr (!Fibre<C>::mixed) {
      if (plan.early_calls) call_jumps_ = std::make_unique<CallJumps>(plan, flows_, stein_);
      if (plan.early_calls && plan.early_calls->knock_in)
        knock_in_ = std::make_unique<MirroredKnockIn>(plan, flows_);
    }
  }

  Batch price(const Batch* normals) override {
    fibre_.lay(normals);
    return integrate(nullptr, [] {}).price;
  }

  Batch estimate(const Batch* normals, const Row& row) override {
    if (!plan_.outputs.wants_derivatives() && !plan_.risk.has_present_values()) {
      row.price() = price(normals);
      return Batch(0);
    }
    const bool second_order = plan_.outputs.wants(Greek::gamma) || plan_.wanted[by_theta];
    adjoint_.clear();
    fibre_.lay(normals);
    const bool kinked = second_order && !plan_.graph.smooth;
    if (kinked) sure_.withhold(stein_.start());
    row.set_value(integrate(&adjoint_, [&] {
      flows_.differentiate_limits();
      if (call_jumps_) call_jumps_->differentiate(normals, fibre_.z);
      if (knock_in_) knock_in_->differentiate(adjoint_);
      if (second_order && plan_.graph.smooth) smooth_.add(adjoint_, row);
      flows_.crossings.spread(flows_.crossings.by_limit.data(), adjoint_);
    }));
    adjoint_.unblend();
    if (kinked) {
      stein_.add(normals, adjoint_, row);
      if (call_jumps_) call_jumps_->correct_gamma(normals, fibre_.z, row);
      sure_.release(adjoint_, row);
    }

    for (std::size_t asset = 0; asset < plan_.graph.assets; ++asset) {
      const Batch first_variance = by_first_variance(plan_.dynamics, steps_, row, asset);
      row.delta(asset) =
          chain_rule_.add_greeks(normals, adjoint_, asset, row, &first_variance).level;
    }
    if constexpr (!Fibre<C>::mixed) {
      if (knock_in_) knock_in_->restore_means(chain_rule_, row, sums_);
    }
    if (steps_.slides.extent > 0) row.by(by_theta) += chain_rule_.slide(normals, adjoint_);
    if (plan_.risk.has_steps() || plan_.risk.has_correlation())
      chain_rule_.add_sums(normals, adjoint_, sums_);
    row.change_to_spot();
    return Batch(0);
  }

 private:
  // Forward to find the limits that stages share, then back through each stage in full.
  template <class AfterStage>
  Value integrate(Adjoint* adjoint, AfterStage after_stage) {
    const auto& stages = plan_.stages.list;
    flows_.line.blend(plan_.graph);
    for (const Stage& stage : stages) {
      if (stage.read_later) flows_.crossings.locate(stage);
    }
    Value value;
    if (adjoint != nullptr && plan_.risk.has_present_values()) value.sums = &sums_;
    for (std::size_t i = stages.size(); i-- > 0;) {
      flows_.crossings.locate(stages[i]);
      if (i > 0) flows_.prefetch(stages[i - 1]);
      flows_.evaluate_ends();
      flows_.weigh();
      flows_.integrate(fibre_.z, value, adjoint);
      after_stage();
    }
    return value;
  }

  const SharedPlan& plan_;
  const Steps<C>& steps_;
  StepSums& sums_;
  CashFlows<C> flows_;
  Fibre<C> fibre_;
  ChainRule<C> chain_rule_;
  Adjoint adjoint_;
  SmoothGamma<C> smooth_;
  SteinGamma<C> stein_;
  SureAmounts<C> sure_;
  std::unique_ptr<CallJumps> call_jumps_;
  std::unique_ptr<MirroredKnockIn> knock_in_;
};

}  // namespace coarea::detail::COAREA_TARGET
