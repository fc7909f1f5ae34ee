// Integrates the payoff along the fibre and differentiates the integral. Method `auto` aims the
// fibre at the conditions; `cmc` aims it at the last step.
#pragma once

#include "pricing/kernels/chain_rule.hpp"
#include "pricing/kernels/estimator.hpp"
#include "pricing/kernels/smooth_gamma.hpp"
#include "pricing/kernels/stein_gamma.hpp"
#include "pricing/kernels/sure_amounts.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class Conditional final : public Estimator {
 public:
  Conditional(const Plan& plan, const Steps<C>& steps)
      : plan_(plan),
        steps_(steps),
        flows_(plan),
        fibre_(plan, steps, flows_.line),
        chain_rule_(plan, steps, fibre_),
        adjoint_(plan.graph),
        smooth_(plan, flows_),
        stein_(plan, steps, fibre_),
        sure_(plan, flows_) {}

  Batch price(const Batch* normals) override {
    fibre_.lay(normals);
    return integrate(nullptr, [] {}).price;
  }

  Batch estimate(const Batch* normals, const Row& row) override {
    if (plan_.outputs.kept.size() == 1 && plan_.outputs.wants(Greek::price)) {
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
      if (second_order && plan_.graph.smooth) smooth_.add(adjoint_, row);
      flows_.crossings.spread(flows_.crossings.by_limit.data(), adjoint_);
    }));
    adjoint_.unblend();
    if (kinked) {
      stein_.add(normals, adjoint_, row);
      sure_.release(adjoint_, row);
    }

    for (std::size_t asset = 0; asset < plan_.graph.assets; ++asset) {
      const Batch first_variance = by_first_variance(row, asset);
      row.delta(asset) =
          chain_rule_.add_greeks(normals, adjoint_, asset, row, &first_variance).level;
    }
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

  // Theta is mostly the derivative in the first step's variance. That is half of gamma, which is
  // far less noisy than the pathwise derivative through one short step.
  [[nodiscard]] Batch by_first_variance(const Row& row, std::size_t i) const {
    const std::size_t assets = plan_.graph.assets;
    Batch sum(0);
    for (std::size_t j = 0; j < assets; ++j) {
      sum += plan_.dynamics.correlation[i * assets + j] * steps_.sd[j] *
             (row.gamma(i, j) + row.gamma(j, i));
    }
    return sum * (0.25 * steps_.inverse_sd[i]);
  }

  const Plan& plan_;
  const Steps<C>& steps_;
  CashFlows<C> flows_;
  Fibre<C> fibre_;
  ChainRule<C> chain_rule_;
  Adjoint adjoint_;
  SmoothGamma<C> smooth_;
  SteinGamma<C> stein_;
  SureAmounts<C> sure_;
};

}  // namespace coarea::detail::COAREA_TARGET
