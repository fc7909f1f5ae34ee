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
    const Code::Input* end = in + (op.last - op.first);
    Batch chance(1);
    for (; in != end; in += 2)
      chance *= max(corridor(op, in, paths_.variance(step_of(in)).value).chance, Batch(0));
    return chance;
  }

  /// `by_log` is the derivative in the log of the chance. Second derivatives in today's prices go
  /// to the row's gamma.
  void differentiate(const Code::Operation& op, const Code::Input* in, Batch by_log,
                     const Row& row) const {
    const std::size_t count = (op.last - op.first) / 2;
    Batch log_by_start[max_assets];
    for (std::size_t i = 0; i < count; ++i) {
      const Code::Input* pair = in + 2 * i;
      const Register start = pair[0].source;
      const BridgeVariance variance = paths_.variance(step_of(pair));
      const Corridor one = corridor(op, pair, variance.value);
      const Batch inverse = only(one.chance > 0.0, 1.0 / one.chance);
      const Batch by_chance = by_log * inverse;
      log_by_start[i] = fma(one.by_variance, variance.by_start, one.by_x) * inverse;
      adjoint_[start] += by_log * log_by_start[i];
      adjoint_[pair[1].source] += by_chance * fma(one.by_variance, variance.by_end, one.by_y);
      paths_.add_by_log_variance(step_of(pair), by_chance * one.by_variance * variance.value, row);
      if (start >= assets_) continue;
      row.gamma(start, start) += by_chance * by_start_twice(op, pair, one, variance);
      for (std::size_t j = 0; j < i; ++j)
        row.gamma(start, in[2 * j].source) += 2.0 * by_log * log_by_start[i] * log_by_start[j];
    }
  }

 private:
  static Bridged step_of(const Code::Input* pair) {
    return {pair[0].source, pair[0].number, pair[1].number};
  }

  [[nodiscard, gnu::noinline]] Corridor corridor(const Code::Operation& op, const Code::Input* pair,
                                                 Batch variance) const {
    return {value_[pair[0].source], value_[pair[1].source], variance,
            pair[0].number,         pair[1].number,         static_cast<int>(op.number)};
  }

  // The slopes' own derivatives in the variance are differences.
  [[nodiscard]] Batch by_start_twice(const Code::Operation& op, const Code::Input* pair,
                                     const Corridor& one, const BridgeVariance& variance) const {
    if (!any(variance.by_start != 0.0)) return one.by_x_twice;
    const Batch change = 1e-6 * variance.value;
    const Corridor wider = corridor(op, pair, variance.value + change);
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
