// Gamma where the fibre integral has kinks, from first derivatives alone (docs/method.md).
//
// Stein's identity gives any second derivative in the steps' means as a first derivative times a
// score. Gamma is that in the first step, whose score is very noisy. But a shift of the first step
// and one spread over the first i steps differ only before date i, and that difference telescopes.
// With v the cumulative variance, S the score of the spread shift, and ȳ the adjoint:
//
//   gamma = Σ_i Q_i w_i (S_i + S_{i+1}),  Q_i = Σ_{j ≤ i} ȳ_j v_j,  w_i = 1/v_i - 1/v_{i+1},
//
// where 1/v and S are zero past the last date.
#pragma once

#include "estimators/kernels/fibre.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class SteinGamma {
 public:
  SteinGamma(const Plan& plan, const Steps<C>& steps, const Fibre<C>& fibre)
      : plan_(plan),
        steps_(steps),
        fibre_(fibre),
        assets_(plan.graph.assets),
        dates_(plan.timeline.steps()),
        clock_(dates_),
        inverse_clock_(dates_),
        weight_(dates_),
        score_scale_(steps.size),
        fibre_score_(steps.size),
        decorrelated_(assets_ > 1 ? steps.size : 0) {
    if constexpr (!Fibre<C>::mixed) prepare(plan.aim.dual.data());
  }

  /// Call this once the fibre is laid. Returns each date's cumulative variance.
  const Buffer<C>& start() {
    if constexpr (Fibre<C>::mixed) prepare(fibre_.direction.data());
    return clock_;
  }

  /// The caller makes the matrix symmetric.
  void add(const Batch* normals, const Adjoint& adjoint, const Row& row) {
    if (assets_ > 1) {
      apply_by_step(plan_.dynamics.precision, assets_, steps_.size, normals, decorrelated_.data());
      normals = decorrelated_.data();
    }
    for (std::size_t moved = 0; moved < assets_; ++moved) {
      for (std::size_t scored = 0; scored < assets_; ++scored)
        row.gamma(moved, scored) = entry(normals, adjoint, moved, scored);
    }
  }

 private:
  void prepare(const C* dual) {
    C total(0.0);
    for (std::size_t k = 0; k < dates_; ++k) {
      const std::size_t first = k * assets_;
      C tick(0.0);
      for (std::size_t i = first; i < first + assets_; ++i) tick += steps_.sd[i] * steps_.sd[i];
      for (std::size_t i = first; i < first + assets_; ++i)
        score_scale_[i] = tick * steps_.inverse_sd[i];
      total += tick;
      clock_[k] = total;
      weight_[k] = inverse_clock_[k] = 1.0 / total;
      if (k > 0) weight_[k - 1] = tick * inverse_clock_[k - 1] * inverse_clock_[k];
    }
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      C sum(0.0);
      for (std::size_t k = 0, i = asset; k < dates_; ++k, i += assets_) {
        sum += score_scale_[i] * dual[i];
        fibre_score_[i] = sum * inverse_clock_[k];
      }
    }
  }

  // The score is linear in z, so its part along the fibre pairs with the slopes' adjoint.
  [[nodiscard]] Batch entry(const Batch* normals, const Adjoint& adjoint, std::size_t moved,
                            std::size_t scored) const {
    const Batch z = fibre_.z;
    Batch noise(0);
    Batch q_level(0);
    Batch q_slope(0);
    Batch last_level(0);
    Batch last_slope(0);
    Batch sum(0);
    for (std::size_t k = 0; k < dates_; ++k, moved += assets_, scored += assets_) {
      noise += score_scale_[scored] * normals[scored];
      q_level += clock_[k] * adjoint.level[moved];
      q_slope += clock_[k] * fnma(z, adjoint.level[moved], adjoint.slope[moved]);
      const Batch level = q_level * weight_[k];
      const Batch slope = q_slope * weight_[k];
      sum += noise * inverse_clock_[k] * (level + last_level) +
             fibre_score_[scored] * (slope + last_slope);
      last_level = level;
      last_slope = slope;
    }
    return sum;
  }

  const Plan& plan_;
  const Steps<C>& steps_;
  const Fibre<C>& fibre_;
  std::size_t assets_;
  std::size_t dates_;
  Buffer<C> clock_;
  Buffer<C> inverse_clock_;
  Buffer<C> weight_;
  Buffer<C> score_scale_;
  Buffer<C> fibre_score_;
  Buffer<Batch> decorrelated_;
};

}  // namespace coarea::detail::COAREA_TARGET
