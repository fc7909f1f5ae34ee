// The late flows' jump at the early limit G, integrated along the second fibre (second_fibre.hpp).
//
// In the plane of e and f the boundary is a line, e = e*. The shared fibre meets it at one point,
// f = s, and takes φ(G) × the jump there. Over the whole line that is early_length × φ(e*) × the
// jump's mean along f. The difference has mean zero, and is added to the derivative in G.
#pragma once

#include "pricing/kernels/stein_gamma.hpp"
#include "pricing/second_fibre.hpp"

namespace coarea::detail::COAREA_TARGET {

class LateJump {
 public:
  LateJump(const Plan& plan, const CashFlows<double>& flows, const SteinGamma<double>& stein)
      : plan_(plan),
        second_(*plan.second_fibre),
        shared_(flows),
        stein_(stein),
        late_(second_.late),
        assets_(plan.graph.assets),
        score_by_s_(assets_),
        timed_(assets_) {
    const std::size_t early = second_.early_nodes;
    for (std::size_t i = 0; i < plan.graph.price_nodes; ++i) {
      const double rise =
          i < early ? 0 : flows.line.slope[i] - flows.line.slope[early - assets_ + i % assets_];
      // An early price stays put, so its crossing is far off on the side that its level decides.
      late_.line.slope[i] = rise == 0 ? 1e-30 : rise / second_.late_length;
      late_.line.inverse_slope[i] = 1 / late_.line.slope[i];
    }
    for (std::size_t asset = 0; asset < assets_; ++asset)
      score_by_s_[asset] = stein.late_score(early, asset) / second_.late_length;
  }

  /// After the shared fibre's crossings are weighed. `z` is that of the normals.
  void add(const Batch* normals, Batch z, Adjoint& adjoint) {
    const std::size_t early = second_.early_nodes;
    const std::size_t size = plan_.graph.price_nodes;
    const Line<double>& line = shared_.line;
    const Batch exact_limit = shared_.crossings.z[second_.limit];
    // Beyond this the line's density is nothing, wherever the shared fibre meets it.
    const Batch limit = clamp(exact_limit, 12 / second_.early_length + 12);
    const double late_length = second_.late_length;
    s_ = combination(&plan_.aim.dual[early], normals + early, size - early) * (1 / late_length) +
         late_length * (limit - z);
    const Batch inside = limit - 1e-9;
    for (std::size_t i = 0; i < size; ++i)
      late_.line.level[i] =
          fnma(Batch(late_.line.slope[i]), s_, fma(Batch(line.slope[i]), inside, line.level[i]));

    late_.locate_whole();
    late_.evaluate_ends();
    late_.weigh();
    Value mean;
    late_.integrate(z, mean, nullptr);
    const Batch early_root = (limit - late_length * s_) * (1 / second_.early_length);
    const Batch change = second_.early_length * normal_pdf(early_root) * mean.price -
                         normal_pdf(limit) * late_.sample(s_, nullptr).price;

    timed_.clear();
    for (const auto& [index, node, level] : second_.crossings) {
      const Mask decides = (level - line.level[node]) * line.inverse_slope[node] == limit;
      const Batch derivative = only(decides, change * -line.inverse_slope[node]);
      adjoint.add(node, derivative, limit);
      timed_[node % assets_] += stein_.clock()[node / assets_] * derivative;
    }
  }

  /// After Stein's gamma. The difference has mean zero only against a score that does not read s.
  void correct_gamma(const Row& row) const {
    for (std::size_t i = 0; i < assets_; ++i) {
      for (std::size_t j = 0; j < assets_; ++j)
        row.gamma(i, j) -= timed_[i] * (score_by_s_[j] * s_);
    }
  }

 private:
  const Plan& plan_;
  const SecondFibre& second_;
  const CashFlows<double>& shared_;
  const SteinGamma<double>& stein_;
  CashFlows<double> late_;
  std::size_t assets_;
  Buffer<double> score_by_s_;
  Buffer<Batch> timed_;  // each asset's added derivatives, times their dates' clocks
  Batch s_{0};
};

}  // namespace coarea::detail::COAREA_TARGET
