// Integrates a stage's staircases. They are fixed amounts, so all is done on the normal law's
// scale.
#pragma once

#include "pricing/shared/kernels/crossings.hpp"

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
      std::size_t count = stage_.staircases[s].stairs.size();
      const Batch floor = below[stage_.staircases[s].lower];
      Batch top(1);
      Batch total(0);
      Batch paid(0);
      for (std::size_t i = 0; i < count; ++i) {
        tops[i] = top = min(top, below[stairs[i].index]);
        const Batch weight = only(top > floor, Batch(stairs[i].weight));
        total = fma(weight, top - floor, total);
        paid += weight;
        if (i % 4 == 3 && !any(top > floor)) count = i;  // no lane is owed anything older
      }
      pay(s, total);
      if (!with_derivatives) continue;
      const double discount = factor(s);
      by_below[stage_.staircases[s].lower] -= discount * paid;
      Batch unclaimed(0);
      for (std::size_t i = count; i-- > 0;) {
        const auto [slot, weight] = stairs[i];
        unclaimed = add_where(tops[i] > floor, unclaimed, Batch(discount * weight));
        const Mask sets_top = tops[i] == below[slot];
        by_below[slot] = add_where(sets_top, by_below[slot], unclaimed);
        unclaimed = only(~sets_top, unclaimed);
      }
    }
  }

  /// Sets the derivative in each limit to that of the last integral.
  template <class C>
  void differentiate(Crossings<C>& crossings) const {
    for (std::size_t slot = 0; slot < by_below_.size(); ++slot)
      crossings.by_limit[slot] = by_below_[slot] * crossings.density[slot];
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
