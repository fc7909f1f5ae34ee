// Gamma where the fibre integral has kinks, from first derivatives alone (docs/method.md).
//
// Stein's identity gives any second derivative in the steps' means as a first derivative times a
// score. Gamma is that in the first step, whose score is very noisy. But a shift of the first step
// and one spread over the first i steps differ only before date i, and that difference telescopes.
// With v the cumulative variance, n_l step l's variance times its score, and ȳ the adjoint:
//
//   gamma = Σ_j ȳ_j T_j,  T_j = (1 / v_j) Σ_{l ≤ j} n_l + v_j Σ_{l > j} n_l / (v_l v_{l-1}).
#pragma once

#include "market/limits.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "pricing/shared/kernels/fibre.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class SteinGamma {
 public:
  SteinGamma(const SharedPlan& plan, const Steps<C>& steps, const Fibre<C>& fibre)
      : plan_(plan),
        steps_(steps),
        fibre_(fibre),
        assets_(plan.graph.assets),
        dates_(plan.graph.smooth ? 0 : plan.timeline.steps()),
        clock_(dates_),
        inverse_clock_(dates_),
        weight_(dates_),
        score_scale_(dates_ * assets_),
        fibre_score_(dates_ * assets_) {
    if (!Fibre<C>::mixed && dates_ > 0) prepare();
  }

  /// Call this once the fibre is laid. Returns each date's cumulative variance.
  const Buffer<C>& start() {
    if constexpr (Fibre<C>::mixed) prepare();
    return clock_;
  }

  /// The caller makes the matrix symmetric.
  void add(const Batch* normals, const Adjoint& adjoint, const Row& row) {
    with_room_for(assets_, [&](auto room) { add_matrix<room>(normals, adjoint, row); });
  }

  /// One asset's part of T from the steps that start at node `first`, for the date before them.
  [[nodiscard]] Batch late_score(std::size_t first, std::size_t asset, const Batch* normals) const {
    const double* precision = &plan_.dynamics.precision[asset * assets_];
    return late_sum<Batch>(first, asset, [&](std::size_t node) {
      return combination(precision, normals + node, assets_);
    });
  }

  /// The same of the fibre's direction.
  [[nodiscard]] C late_score(std::size_t first, std::size_t asset) const {
    return late_sum<C>(first, asset, [&](std::size_t node) { return fibre_.dual()[node + asset]; });
  }

 private:
  template <class Sum, class Decorrelated>
  [[nodiscard]] COAREA_INLINE Sum late_sum(std::size_t first, std::size_t asset,
                                           Decorrelated decorrelated) const {
    const std::size_t start = first / assets_;
    Sum sum(0.0);
    for (std::size_t k = start, node = first; k < dates_; ++k, node += assets_)
      sum += (score_scale_[node + asset] * weight_[k]) * decorrelated(node);
    return sum * clock_[start - 1];
  }

  void prepare() {
    const C* dual = fibre_.dual();
    C total(0.0);
    for (std::size_t k = 0; k < dates_; ++k) {
      const std::size_t first = k * assets_;
      C tick(0.0);
      for (std::size_t i = first; i < first + assets_; ++i) tick += steps_.sd[i] * steps_.sd[i];
      for (std::size_t i = first; i < first + assets_; ++i)
        score_scale_[i] = tick * steps_.inverse_sd[i];
      total += tick;
      clock_[k] = total;
      inverse_clock_[k] = 1.0 / total;
      if (k > 0) weight_[k] = inverse_clock_[k - 1] * inverse_clock_[k];
    }
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      C earlier(0.0);
      for (std::size_t k = 0, i = asset; k < dates_; ++k, i += assets_) {
        earlier += score_scale_[i] * dual[i];
        fibre_score_[i] = earlier * inverse_clock_[k];
      }
      C later(0.0);
      for (std::size_t k = dates_ - 1, i = k * assets_ + asset; k > 0; --k, i -= assets_) {
        later += score_scale_[i] * dual[i] * weight_[k];
        fibre_score_[i - assets_] += later * clock_[k - 1];
      }
    }
  }

  // The score is linear in z, so its part along the fibre pairs with the slopes' adjoint. Most of a
  // barrier's dates have no adjoint, and only add to the scores.
  template <std::size_t Room>
  void add_matrix(const Batch* normals, const Adjoint& adjoint, const Row& row) const {
    const std::size_t assets = Room < max_assets ? Room : assets_;
    const double* precision = plan_.dynamics.precision.data();
    const Batch z = fibre_.z;
    Batch earlier[Room];  // Σ n_l
    Batch lately[Room];   // Σ n_l / (v_l v_{l-1}), since the last date with an adjoint
    Batch timed[Room];    // Σ ȳ_j v_j
    Batch gamma[Room * Room];
    for (std::size_t i = 0; i < assets; ++i) {
      earlier[i] = lately[i] = timed[i] = Batch(0);
      for (std::size_t j = 0; j < assets; ++j) gamma[i * assets + j] = Batch(0);
    }
    for (std::size_t k = 0, first = 0; k < dates_; ++k, first += assets) {
      bool touched = k + 1 == dates_;
#pragma GCC unroll 3
      for (std::size_t j = 0; j < assets; ++j) {
        const Batch decorrelated =
            Room == 1 ? normals[first]
                      : combination(precision + j * assets, normals + first, assets);
        earlier[j] += score_scale_[first + j] * decorrelated;
        lately[j] += (score_scale_[first + j] * weight_[k]) * decorrelated;
        touched |= adjoint.touches(first + j);
      }
      if (!touched) continue;
      for (std::size_t i = 0; i < assets; ++i) {
        const Adjoint::Entry& node = adjoint[first + i];
        const Batch level = node.level * inverse_clock_[k];
        const Batch moment = fnma(z, node.level, node.slope);
#pragma GCC unroll 3
        for (std::size_t j = 0; j < assets; ++j) {
          Batch& entry = gamma[i * assets + j];
          entry = fma(level, earlier[j],
                      fma(timed[i], lately[j], fma(moment, fibre_score_[first + j], entry)));
        }
        timed[i] += clock_[k] * node.level;
      }
#pragma GCC unroll 3
      for (std::size_t j = 0; j < assets; ++j) lately[j] = Batch(0);
    }
    for (std::size_t i = 0; i < assets; ++i) {
      for (std::size_t j = 0; j < assets; ++j) row.gamma(i, j) = gamma[i * assets + j];
    }
  }

  const SharedPlan& plan_;
  const Steps<C>& steps_;
  const Fibre<C>& fibre_;
  std::size_t assets_;
  std::size_t dates_;
  Buffer<C> clock_;
  Buffer<C> inverse_clock_;
  Buffer<C> weight_;  // 1 / (v_l v_{l-1})
  Buffer<C> score_scale_;
  Buffer<C> fibre_score_;  // T of the fibre's direction
};

}  // namespace coarea::detail::COAREA_TARGET
