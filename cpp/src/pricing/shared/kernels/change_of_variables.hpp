// The paper's estimator, `cov`: Proposition 2 on the Liu–Hong decomposition. The fibre scales the
// whole path. The pathwise term is taken on the sampled path, and the boundary term on the fibre.
#pragma once

#include "pricing/kernels/across_assets.hpp"
#include "pricing/shared/kernels/chain_rule.hpp"
#include "pricing/shared/kernels/estimator.hpp"
#include "pricing/shared/kernels/normaliser.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class ChangeOfVariables final : public Estimator {
 public:
  ChangeOfVariables(const SharedPlan& plan, const Steps<C>& steps)
      : plan_(plan),
        steps_(steps),
        flows_(plan),
        fibre_(plan, steps, flows_.line),
        chain_rule_(plan, steps, fibre_),
        adjoint_(plan.graph),
        scores_(plan.graph.assets) {}

  Batch price(const Batch* normals) override { return sample(normals, nullptr).price; }

  Batch estimate(const Batch* normals, const Row& row) override {
    const std::size_t assets = plan_.graph.assets;
    const bool random_amounts = plan_.graph.flow_terms + plan_.graph.longest_kinked > 0;
    if (random_amounts) adjoint_.clear();
    row.pathwise().set_value(sample(normals, &adjoint_));
    if (random_amounts) {
      adjoint_.unblend();
      for (std::size_t asset = 0; asset < assets; ++asset)
        add_first_order(normals, asset, row.pathwise());
    }

    Batch failed(0);
    const Batch correction =
        plan_.quadrature ? closed_form_over_quadrature(normals, failed) : Batch(1);
    flows_.evaluate_ends();
    flows_.weigh();
    flows_.differentiate_limits();
    if (plan_.quadrature) {
      for (std::size_t limit = 0; limit < plan_.stages.slots; ++limit)
        flows_.crossings.by_limit[limit] *= correction;
    }
    apply_by_step(plan_.dynamics.precision, assets, assets, normals, scores_.data());
    adjoint_.clear();
    flows_.crossings.spread(flows_.crossings.by_limit.data(), adjoint_);
    adjoint_.unblend();
    for (std::size_t asset = 0; asset < assets; ++asset)
      add_gamma(asset, add_first_order(normals, asset, row.boundary()), Batch(1), row);

    if (random_amounts && plan_.outputs.wants(Greek::gamma)) {
      adjoint_.clear();
      Value integral;
      flows_.integrate(fibre_.z, integral, &adjoint_);
      adjoint_.unblend();
      for (std::size_t asset = 0; asset < assets; ++asset)
        add_gamma(asset, adjoint_.total(asset), correction, row);
    }
    row.change_to_spot();
    row.pathwise().change_to_spot();
    row.boundary().change_to_spot();
    row.add_terms();
    return failed;
  }

 private:
  Value sample(const Batch* normals, Adjoint* adjoint) {
    fibre_.lay(normals);
    flows_.locate_whole();
    return flows_.sample(fibre_.z, adjoint);
  }

  Adjoint::Entry add_first_order(const Batch* normals, std::size_t asset, const Row& term) {
    const Adjoint::Entry total = chain_rule_.add_greeks(normals, adjoint_, asset, term);
    term.delta(asset) = total.level;
    return total;
  }

  // Only the first step's density depends on the spot, so gamma is the integral of the first
  // derivative against that step's score.
  void add_gamma(std::size_t i, const Adjoint::Entry& total, Batch scale, const Row& row) {
    if (!plan_.outputs.wants(Greek::gamma)) return;
    row.delta(i) += scale * total.level;
    for (std::size_t j = 0; j < plan_.graph.assets; ++j) {
      const Batch along = plan_.aim.dual[j] * fnma(fibre_.z, total.level, total.slope);
      row.gamma(i, j) += scale * (scores_[j] * total.level + along) * steps_.inverse_sd[j];
    }
  }

  // Integrates the density along the fibre, relative to its value on the sample. Scaling a path
  // changes the first transition density only.
  Batch closed_form_over_quadrature(const Batch* normals, Batch& failed) const {
    const std::size_t assets = plan_.graph.assets;
    const double* precision = plan_.dynamics.precision.data();
    const double* direction = plan_.aim.direction.data();
    const auto log_density = [&](std::size_t lane, double shift) {
      double change = 0;
      for (std::size_t i = 0; i < assets; ++i) {
        for (std::size_t j = 0; j < assets; ++j) {
          change += precision[i * assets + j] * shift * direction[i] *
                    (2 * normals[j].get(lane) + shift * direction[j]);
        }
      }
      return -change / 2;
    };
    const Batch closed_form = 0.5 * fibre_.z * fibre_.z + 0.5 * std::log(2 * pi);
    return exp(closed_form -
               log_normalisers(log_density, Batch(-HUGE_VAL), Batch(HUGE_VAL), Batch(1), failed));
  }

  const SharedPlan& plan_;
  const Steps<C>& steps_;
  CashFlows<C> flows_;
  Fibre<C> fibre_;
  ChainRule<C> chain_rule_;
  Adjoint adjoint_;
  Buffer<Batch> scores_;
};

}  // namespace coarea::detail::COAREA_TARGET
