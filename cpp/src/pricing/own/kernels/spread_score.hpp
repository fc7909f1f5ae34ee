// Gamma from first derivatives, by the telescoped Stein identity of stein_gamma.hpp, for a
// derivative that is known at one point of the path and not along a fibre.
#pragma once

#include "market/limits.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "pricing/kernels/row.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Takes the steps in order. `Room` is the most assets, so that one asset stays in registers.
template <std::size_t Room>
class SpreadScore {
 public:
  COAREA_INLINE SpreadScore(const Plan& plan, const Row& row)
      : precision_(plan.dynamics.precision.data()), assets_(plan.dynamics.assets()), row_(row) {
    for (std::size_t a = 0; a < assets(); ++a)
      noise_[a] = score_[a] = pending_[a] = q_[a] = Batch(0);
  }

  [[nodiscard]] COAREA_INLINE std::size_t assets() const {
    return Room < max_assets ? Room : assets_;
  }

  /// A step. `scales` is its tick of the clock, times the change in each asset's normal that does
  /// as much as a unit of its log-spot.
  template <class C>
  COAREA_INLINE void step(const Batch* normals, const C* scales) {
    for (std::size_t a = 0; a < assets(); ++a) {
      const Batch decorrelated =
          Room == 1 ? normals[0] : combination(precision_ + a * assets(), normals, assets());
      noise_[a] = fma(Batch(scales[a]), decorrelated, noise_[a]);
    }
  }

  /// Where such a scale depends on its own normal, its derivative in it.
  COAREA_INLINE void add_divergence(std::size_t asset, Batch derivative) {
    noise_[asset] -= derivative;
  }

  /// A date that the contract reads. `fall` is how far 1 / clock has fallen since the last.
  COAREA_INLINE void date(Batch inverse_clock, Batch fall) {
    for (std::size_t a = 0; a < assets(); ++a) {
      const Batch score = noise_[a] * inverse_clock;
      pending_[a] = fma(fall, score_[a] + score, pending_[a]);
      score_[a] = score;
    }
  }

  /// The derivatives in the log-spots through the prices of the last date.
  COAREA_INLINE void add(Batch clock, const Batch* derivatives) {
    if (started_) flush();
    started_ = true;
    for (std::size_t a = 0; a < assets(); ++a) {
      pending_[a] = Batch(0);
      q_[a] = fma(clock, derivatives[a], q_[a]);
    }
  }

  /// Those through today's prices, which a bridge reads. Call it on the first date.
  COAREA_INLINE void add_today(const Batch* derivatives) {
    for (std::size_t i = 0; i < assets(); ++i) {
      for (std::size_t j = 0; j < assets(); ++j)
        row_.gamma(i, j) += 2.0 * derivatives[i] * score_[j];
    }
  }

  COAREA_INLINE void finish(Batch inverse_clock) {
    for (std::size_t a = 0; a < assets(); ++a)
      pending_[a] = fma(inverse_clock, score_[a], pending_[a]);
    flush();
  }

 private:
  COAREA_INLINE void flush() {
    Batch* gamma = &row_.gamma(0, 0);
    for (std::size_t i = 0; i < assets(); ++i) {
      for (std::size_t j = 0; j < assets(); ++j, ++gamma) *gamma = fma(q_[i], pending_[j], *gamma);
    }
  }

  const double* precision_;
  std::size_t assets_;
  const Row& row_;
  bool started_ = false;
  Batch noise_[Room];
  Batch score_[Room];
  Batch pending_[Room];  // Σ w (S + S') since Q last changed
  Batch q_[Room];
};

}  // namespace coarea::detail::COAREA_TARGET
