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

#include "market/limits.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "pricing/kernels/fibre.hpp"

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
        fibre_score_(steps.size) {
    if constexpr (!Fibre<C>::mixed) prepare();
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

  [[nodiscard]] const Buffer<C>& clock() const { return clock_; }

  /// Σ w_i (S_i + S_{i+1}) for one asset, of normals that are the fibre's direction from node
  /// `first` on, and zero before.
  [[nodiscard]] C late_score(std::size_t first, std::size_t asset) const {
    C noise(0.0);
    C sum(0.0);
    for (std::size_t k = first / assets_, i = first + asset; k < dates_; ++k, i += assets_) {
      noise += score_scale_[i] * fibre_.dual()[i];
      sum += noise * inverse_clock_[k] * (weight_[k - 1] + weight_[k]);
    }
    return sum;
  }

 private:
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
  // With room for one asset, the sums stay in registers.
  template <std::size_t Room>
  void add_matrix(const Batch* normals, const Adjoint& adjoint, const Row& row) const {
    const std::size_t assets = Room < max_assets ? Room : assets_;
    const double* precision = plan_.dynamics.precision.data();
    const Batch z = fibre_.z;
    Batch noise[Room];
    Batch score[Room];
    Adjoint::Entry q[Room];
    Adjoint::Entry last[Room];
    Batch gamma[Room * Room];
    for (std::size_t i = 0; i < assets; ++i) {
      noise[i] = Batch(0);
      q[i] = last[i] = Adjoint::Entry(0);
      for (std::size_t j = 0; j < assets; ++j) gamma[i * assets + j] = Batch(0);
    }
    for (std::size_t k = 0, first = 0; k < dates_; ++k, first += assets) {
      for (std::size_t j = 0; j < assets; ++j) {
        const Batch decorrelated =
            Room == 1 ? normals[first]
                      : combination(precision + j * assets, normals + first, assets);
        noise[j] += score_scale_[first + j] * decorrelated;
        score[j] = noise[j] * inverse_clock_[k];
      }
      for (std::size_t i = 0; i < assets; ++i) {
        const Adjoint::Entry& node = adjoint[first + i];
        q[i] += {clock_[k] * node.level, clock_[k] * fnma(z, node.level, node.slope)};
        Adjoint::Entry both = last[i];
        last[i] = {q[i].level * weight_[k], q[i].slope * weight_[k]};
        both += last[i];
        for (std::size_t j = 0; j < assets; ++j)
          gamma[i * assets + j] += score[j] * both.level + fibre_score_[first + j] * both.slope;
      }
    }
    for (std::size_t i = 0; i < assets; ++i) {
      for (std::size_t j = 0; j < assets; ++j) row.gamma(i, j) = gamma[i * assets + j];
    }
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
};

}  // namespace coarea::detail::COAREA_TARGET
