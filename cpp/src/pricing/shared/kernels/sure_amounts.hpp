// A control variate for Stein's gamma, whose scores grow as 1 / deviation. On a path with too
// little variance to reach a flow's conditions, the flow is a plain forward, and the score would
// only add noise: without bound under a gamma clock. Such forwards are withheld from the adjoint,
// and differentiated exactly. The choice depends on the mixing variables alone, so it adds no bias.
#pragma once

#include "pricing/kernels/row.hpp"
#include "pricing/shared/kernels/cash_flows.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class SureAmounts {
 public:
  SureAmounts(const SharedPlan& plan, CashFlows<C>& flows)
      : plan_(plan), flows_(flows), safe_variance_(plan.graph.flows.size()) {
    const Graph& graph = plan.graph;
    if (graph.smooth || graph.flow_terms == 0) return;
    Line<double> drift(graph);
    for (std::size_t i = 0; i < graph.price_nodes; ++i) {
      const Batch start =
          i < graph.assets ? Batch(plan.dynamics.log_spot[i]) : drift.level[i - graph.assets];
      drift.level[i] = start + plan.dynamics.mean.value[i];
    }
    drift.blend(graph);
    Crossings<double> distance(graph, plan.stages, drift);
    double* safe_variance = safe_variance_.data();
    for (const Stage& stage : plan.stages.list) {
      distance.locate(stage);
      for (const auto& flow : stage.flows) {
        const double margin = max(min(-distance.z[flow.lower], distance.z[flow.upper]), 0.0).get(0);
        *safe_variance++ = margin * margin / 4;
      }
    }
  }

  /// Before the flows are integrated. `clock` is each date's cumulative variance.
  void withhold(const Buffer<C>& clock) {
    for_each_term([&](std::size_t flow, std::size_t term, std::size_t node, double /*weight*/) {
      flows_.withheld[term] =
          only(Batch(clock[node / plan_.graph.assets]) < safe_variance_[flow], 1.0);
    });
  }

  /// After Stein's gamma has read the adjoint.
  void release(Adjoint& adjoint, const Row& row) const {
    for_each_term([&](std::size_t flow, std::size_t term, std::size_t node, double weight) {
      const Batch slope(flows_.line.slope[node]);
      const Batch forward = flows_.withheld[term] * (plan_.discounts[flow].factor * weight) *
                            flows_.line.price(node, 0.5 * slope);
      const std::size_t asset = node % plan_.graph.assets;
      adjoint.add(node, forward, slope);
      row.gamma(asset, asset) += forward;
    });
  }

 private:
  template <class Visit>
  void for_each_term(Visit visit) const {
    for (std::size_t i = 0; i < safe_variance_.size(); ++i) {
      if (safe_variance_[i] == 0) continue;
      std::size_t term = plan_.graph.flows[i].first;
      for (const auto& [node, weight] : plan_.graph.flows[i].terms) {
        if (node < plan_.graph.price_nodes) visit(i, term, node, weight);
        ++term;
      }
    }
  }

  const SharedPlan& plan_;
  CashFlows<C>& flows_;
  Buffer<double> safe_variance_;  // two deviations of this reach the flow's nearer end
};

}  // namespace coarea::detail::COAREA_TARGET
