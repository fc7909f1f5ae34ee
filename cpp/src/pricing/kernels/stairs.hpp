// Integrates a stage's staircases. They are fixed amounts, so all is done on the normal law's
// scale.
#pragma once

#include "pricing/kernels/crossings.hpp"

namespace coarea::detail::COAREA_TARGET {

class Stairs {
 public:
  explicit Stairs(const Stages& stages)
      : stage_(stages.whole()),
        below_(stage_.staircases.empty() ? 0 : stages.slots),
        by_below_(below_.size()),
        tops_(most_stairs(stage_)) {}

  /// After the crossings are weighed. Calls pay(staircase, amount) with each one's mean amount.
  /// `factor(staircase)` is its discount factor.
  template <class C, class Factor, class Pay>
  COAREA_INLINE void integrate(const Crossings<C>& crossings, bool with_derivatives, Factor factor,
                               Pay pay) {
    Batch* below = below_.data();
    Batch* by_below = by_below_.data();
    Batch* tops = tops_.data();
    for (std::size_t slot = 0; slot < below_.size(); ++slot) {
      below[slot] = crossings.tail[slot] + only(crossings.z[slot] >= 0.0, Batch(1));
      by_below[slot] = Batch(0);
    }
    for (std::size_t s = 0; s < stage_.staircases.size(); ++s) {
      const Graph::Weighted* stairs = stage_.staircases[s].stairs.data();
      const std::size_t count = stage_.staircases[s].stairs.size();
      const Batch floor = below[stage_.staircases[s].lower];
      Batch top(1);
      Batch total(0);
      for (std::size_t i = 0; i < count; ++i) {
        tops[i] = top = min(top, below[stairs[i].index]);
        total = fma(Batch(stairs[i].weight), max(top - floor, Batch(0)), total);
      }
      pay(s, total);
      if (!with_derivatives) continue;
      const double discount = factor(s);
      Batch unclaimed(0);
      Batch paid(0);
      for (std::size_t i = count; i-- > 0;) {
        const Batch amount = only(tops[i] > floor, Batch(discount * stairs[i].weight));
        paid += amount;
        unclaimed += amount;
        const Batch claimed = only(tops[i] == below[stairs[i].index], unclaimed);
        by_below[stairs[i].index] += claimed;
        unclaimed ^= claimed;
      }
      by_below[stage_.staircases[s].lower] -= paid;
    }
  }

  /// The last integral's derivative in a limit.
  template <class C>
  [[nodiscard]] COAREA_INLINE Batch by_limit(const Crossings<C>& crossings,
                                             std::size_t slot) const {
    return below_.size() == 0 ? Batch(0) : by_below_[slot] * crossings.density[slot];
  }

 private:
  static std::size_t most_stairs(const Stage& stage) {
    std::size_t most = 0;
    for (const auto& staircase : stage.staircases)
      most = staircase.stairs.size() > most ? staircase.stairs.size() : most;
    return most;
  }

  const Stage& stage_;
  Buffer<Batch> below_;  // Φ at each limit
  Buffer<Batch> by_below_;
  Buffer<Batch> tops_;
};

}  // namespace coarea::detail::COAREA_TARGET
