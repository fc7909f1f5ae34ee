// The paper's estimator for a model that gives only its transition density. The fibre scales the
// path by e^t, and a crossing weighs the density there over its Gauss–Kronrod integral.
#pragma once

#include "pricing/shared/kernels/baselines.hpp"
#include "pricing/shared/kernels/normaliser.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class Paths>
class TransitionDensity final : public RawPayoff<Paths> {
 public:
  template <class Source>
  TransitionDensity(const SharedPlan& plan, const Source& source)
      : RawPayoff<Paths>(plan, source), adjoint_(plan.graph), chosen_(plan.stages.slots) {
    for (std::size_t limit = 0; limit < plan.stages.slots; ++limit)
      this->flows_.crossings.density[limit] = Batch(1);
  }

  Batch estimate(const Batch* normals, const Row& row) override {
    adjoint_.clear();
    row.pathwise().set_value(this->value(normals, {}, &adjoint_));
    Batch failed(0);
    if (this->plan_.outputs.kept.back() > 0) {
      add_greeks(Batch(0), row.pathwise(), row);
      add_boundaries(row, failed);
    }
    row.add_terms();
    row.change_to_spot();
    row.pathwise().change_to_spot();
    row.boundary().change_to_spot();
    return failed;
  }

 private:
  void add_greeks(Batch t, const Row& term, const Row& total) {
    adjoint_.unblend();
    const auto derivatives =
        this->paths_.differentiate(t, [&](std::size_t node) { return adjoint_[node].level; });
    for (const Parameter p : all_parameters) term.by(p) += derivatives.by[p];
    term.delta(0) += derivatives.first;
    total.gamma(0, 0) += derivatives.second;
  }

  // Calls visit(limit) for each crossing, as opposed to each gate.
  template <class Visit>
  void for_each_crossing(Visit visit) const {
    const Stage& stage = this->plan_.stages.whole();
    for (const auto& crossing : stage.node_crossings) visit(crossing.limit);
    for (const auto& crossing : stage.extreme_crossings) visit(crossing.limit);
    for (const auto& crossing : stage.sum_crossings) visit(crossing.limit);
  }

  // The pathwise derivatives differ along the fibre, so each jump takes its own pass.
  void add_boundaries(const Row& row, Batch& failed) {
    const Paths& paths = this->paths_;
    auto& crossings = this->flows_.crossings;
    const auto extent = paths.extent();
    const Batch log_normaliser =
        log_normalisers([&](std::size_t lane, double t) { return paths.log_density(lane, t); },
                        extent.lower, extent.upper, extent.width, failed);
    this->flows_.evaluate_ends();
    this->flows_.differentiate_limits();
    for (Batch floor = extent.lower;;) {
      Batch t = extent.upper;
      for_each_crossing([&](Graph::Index limit) {
        const Batch z = crossings.z[limit];
        t = select((z > floor) & (crossings.by_limit[limit] != 0.0), min(t, z), t);
      });
      const Mask found = t < extent.upper;
      if (!any(found)) return;
      const Batch weight = only(found, exp(paths.log_density(t) - log_normaliser));
      for_each_crossing([&](Graph::Index limit) {
        chosen_[limit] = only(crossings.z[limit] == t, weight * crossings.by_limit[limit]);
      });
      adjoint_.clear();
      crossings.spread(chosen_.data(), adjoint_);
      add_greeks(only(weight > 1e-200, t), row.boundary(), row);
      floor = t;
    }
  }

  Adjoint adjoint_;
  Buffer<Batch> chosen_;
};

}  // namespace coarea::detail::COAREA_TARGET
