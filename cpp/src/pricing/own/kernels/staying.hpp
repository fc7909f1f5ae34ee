// The operation `stay`: the chance that no asset leaves its corridor in one step.
#pragma once

#include "market/limits.hpp"
#include "pricing/own/kernels/corridor.hpp"
#include "pricing/own/kernels/paths.hpp"

namespace coarea::detail::COAREA_TARGET {

class Staying {
 public:
  Staying(std::size_t assets, Registers& registers, Paths& paths)
      : assets_(assets),
        value_(registers.value.data()),
        adjoint_(registers.adjoint.data()),
        paths_(paths) {}

  [[nodiscard, gnu::noinline]] Batch chance(const Code::Operation& op,
                                            const Code::Input* in) const {
    Batch chance(1);
    for_each_bridge(op, in, [&](const Bridged& step) {
      chance *= max(corridor(op, step, paths_.variance(step).value).chance, Batch(0));
    });
    return chance;
  }

  /// `by_log` is the derivative in the log of the chance. Second derivatives in today's prices go
  /// to the row's gamma.
  void differentiate(const Code::Operation& op, const Code::Input* in, Batch by_log,
                     const Row& row) const {
    Batch log_by_todays[max_assets];  // of the bridges so far
    for (std::size_t asset = 0; asset < assets_; ++asset) log_by_todays[asset] = Batch(0);
    for_each_bridge(op, in, [&](const Bridged& step) {
      const std::size_t start = step.index;
      const BridgeVariance variance = paths_.variance(step);
      const Corridor one = corridor(op, step, variance.value);
      const Batch inverse = only(one.chance > 0.0, 1.0 / one.chance);
      const Batch by_chance = by_log * inverse;
      const Batch log_by_start = fma(one.by_variance, variance.by_start, one.by_x) * inverse;
      adjoint_[start] += by_log * log_by_start;
      adjoint_[start + assets_] += by_chance * fma(one.by_variance, variance.by_end, one.by_y);
      paths_.add_by_log_variance(step, by_chance * one.by_variance * variance.value, row);
      if (start >= assets_) return;
      row.gamma(start, start) += by_chance * by_start_twice(op, step, one, variance);
      for (std::size_t asset = 0; asset < assets_; ++asset)
        row.gamma(start, asset) += 2.0 * by_log * log_by_start * log_by_todays[asset];
      log_by_todays[start] += log_by_start;
    });
  }

 private:
  // On a curved path each barrier has its own variance, and a step seldom reaches both.
  template <class Visit>
  COAREA_INLINE void for_each_bridge(const Code::Operation& op, const Code::Input* in,
                                     Visit visit) const {
    for (const Code::Input* end = in + (op.last - op.first); in != end; in += 2) {
      const Bridged both{in[0].source, in[0].number, in[1].number};
      const bool apart = !paths_.straight() && both.lower > -HUGE_VAL && both.upper < HUGE_VAL;
      visit(apart ? Bridged{both.index, both.lower, HUGE_VAL} : both);
      if (apart) visit(Bridged{both.index, -HUGE_VAL, both.upper});
    }
  }

  [[nodiscard, gnu::noinline]] Corridor corridor(const Code::Operation& op, const Bridged& step,
                                                 Batch variance) const {
    return {value_[step.index], value_[step.index + assets_], variance, step.lower,
            step.upper,         static_cast<int>(op.number)};
  }

  // The slopes' own derivatives in the variance are differences.
  [[nodiscard]] Batch by_start_twice(const Code::Operation& op, const Bridged& step,
                                     const Corridor& one, const BridgeVariance& variance) const {
    if (!any(variance.by_start != 0.0)) return one.by_x_twice;
    const Batch change = 1e-6 * variance.value;
    const Corridor wider = corridor(op, step, variance.value + change);
    const Batch through_slopes =
        2.0 * (wider.by_x - one.by_x) + (wider.by_variance - one.by_variance) * variance.by_start;
    return one.by_x_twice + one.by_variance * variance.by_start_twice +
           through_slopes * variance.by_start / change;
  }

  std::size_t assets_;
  const Batch* value_;
  Batch* adjoint_;
  Paths& paths_;
};

}  // namespace coarea::detail::COAREA_TARGET
