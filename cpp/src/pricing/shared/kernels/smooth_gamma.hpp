// Gamma where one smooth statistic decides every flow: the fibre integral, differentiated twice.
// With F an amount, z an end of its flow and i, j log-spots,
//
//   ∂ᵢ∂ⱼ ∫ F φ = ∫ Fᵢⱼ φ ± φ(z) [Fᵢ zⱼ + Fⱼ zᵢ + (F_z - z F) zᵢ zⱼ + F zᵢⱼ].
#pragma once

#include "pricing/kernels/row.hpp"
#include "pricing/shared/kernels/cash_flows.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class SmoothGamma {
 public:
  SmoothGamma(const SharedPlan& plan, const CashFlows<C>& flows)
      : graph_(plan.graph),
        flows_(flows),
        assets_(graph_.assets),
        exposure_(graph_.smooth ? graph_.nodes() * assets_ : 0),
        by_z_(graph_.smooth ? plan.stages.slots : 0),
        by_spot_(by_z_.size() * assets_),
        motion_(assets_),
        size_(assets_),
        rise_(assets_) {
    for (std::size_t node = 0; graph_.smooth && node < graph_.nodes(); ++node) {
      if (node < graph_.price_nodes) {
        exposure_[node * assets_ + node % assets_] = 1;
        continue;
      }
      for (const auto& [part, power] : graph_.blends[node - graph_.price_nodes])
        exposure_[node * assets_ + part % assets_] += power;
    }
  }

  /// `amounts` holds the integrated amounts' derivatives alone; the limits have been
  /// differentiated.
  void add(const Adjoint& amounts, const Row& row) {
    if (graph_.flow_terms > 0) add_amounts(amounts, row);
    for (const auto& [limit, node, level] : flows_.crossings.stage().node_crossings) {
      for (std::size_t i = 0; i < assets_; ++i)
        motion_[i] = Batch(-exposure_[node * assets_ + i] * flows_.line.inverse_slope[node]);
      add_end(limit, row);
    }
    for (const auto& sum : flows_.crossings.stage().sum_crossings) add_sum(sum, row);
  }

 private:
  void add_amounts(const Adjoint& amounts, const Row& row) {
    by_z_.clear();
    by_spot_.clear();
    for (std::size_t i = 0; i < assets_; ++i) {
      for (std::size_t j = 0; j < assets_; ++j) {
        Batch sum(0);
        for (std::size_t node = 0; node < graph_.nodes(); ++node) {
          sum +=
              exposure_[node * assets_ + i] * exposure_[node * assets_ + j] * amounts[node].level;
        }
        row.gamma(i, j) += sum;
      }
    }
    flows_.for_each_end(
        [&](const Graph::Flow& flow, Graph::Index limit, Batch weight, const Batch* terms) {
          const auto total = [&](auto factor) {
            Batch sum(0);
            for (std::size_t t = 0; t < flow.terms.size(); ++t)
              sum += factor(flow.terms[t].index) * terms[t];
            return weight * sum;
          };
          by_z_[limit] += total([&](std::size_t node) { return flows_.line.slope[node]; });
          for (std::size_t i = 0; i < assets_; ++i) {
            by_spot_[limit * assets_ + i] +=
                total([&](std::size_t node) { return exposure_[node * assets_ + i]; });
          }
        });
  }

  // All but the F zᵢⱼ term, given zᵢ in `motion_`. The caller makes the matrix symmetric.
  void add_end(Graph::Index limit, const Row& row) const {
    const Batch bend = by_z_[limit] - flows_.crossings.z[limit] * flows_.crossings.by_limit[limit];
    for (std::size_t i = 0; i < assets_; ++i) {
      const Batch factor = 2.0 * by_spot_[limit * assets_ + i] + bend * motion_[i];
      for (std::size_t j = 0; j < assets_; ++j) row.gamma(i, j) += factor * motion_[j];
    }
  }

  // For h = Σ parts: zᵢ = -hᵢ / h_z and zᵢⱼ = -(hᵢⱼ + hᵢ_z zⱼ + hⱼ_z zᵢ + h_zz zᵢ zⱼ) / h_z.
  void add_sum(const Graph::SumCrossing& sum, const Row& row) {
    const auto& crossings = flows_.crossings;
    const Batch inverse_rise =
        only(crossings.density[sum.limit] > 0.0, 1.0 / crossings.rise[sum.limit]);
    Batch curvature(0);
    for (std::size_t i = 0; i < assets_; ++i) {
      Batch size(0);
      Batch rise(0);
      const Batch* part = &crossings.parts[sum.first];
      for (const auto& term : sum.parts) {
        const Batch value = *part++;
        if (term.asset != i) continue;
        const Batch a(flows_.line.slope[term.node]);
        size += value;
        rise = fma(value, a, rise);
        curvature = fma(value * a, a, curvature);
      }
      size_[i] = size;
      rise_[i] = rise;
      motion_[i] = -size * inverse_rise;
    }
    add_end(sum.limit, row);
    const Batch scale = -crossings.by_limit[sum.limit] * inverse_rise;
    for (std::size_t i = 0; i < assets_; ++i) {
      row.gamma(i, i) += scale * size_[i];
      const Batch factor = scale * (2.0 * rise_[i] + curvature * motion_[i]);
      for (std::size_t j = 0; j < assets_; ++j) row.gamma(i, j) += factor * motion_[j];
    }
  }

  const Graph& graph_;
  const CashFlows<C>& flows_;
  std::size_t assets_;
  Buffer<double> exposure_;  // each node's derivative in each log-spot
  Buffer<Batch> by_z_;       // Σ ± φ F_z at each limit
  Buffer<Batch> by_spot_;    // Σ ± φ Fᵢ
  Buffer<Batch> motion_;
  Buffer<Batch> size_;
  Buffer<Batch> rise_;
};

}  // namespace coarea::detail::COAREA_TARGET
