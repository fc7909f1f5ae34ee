// How far a march along a fibre may go without passing a change in a comparison.
#pragma once

#include "pricing/own/kernels/interpreter.hpp"

namespace coarea::detail::COAREA_TARGET {

class Lookahead {
 public:
  Lookahead(const Program& program, Registers& registers, const Interpreter& interpreter)
      : prices_(program.price_registers),
        value_(registers.value.data()),
        slope_(registers.slope.data()),
        interpreter_(interpreter),
        least_slope_(program.registers()),
        greatest_slope_(program.registers()) {}

  /// After `find_slopes`, and on the tangents.
  Batch clear_distance(const Recipe& recipe) {
    Batch clear = distance_to_break(recipe);
    if (recipe.statistic.inputs.size() >= many_inputs)
      clear = max(clear, caution * distance_at_the_steepest(recipe));
    // A curve that has just left its level may turn, and cross it twice more. It cannot do so
    // within the distance that it has come, if it is like a cubic.
    const Batch behind = (value_[recipe.tested] - recipe.threshold) / slope_[recipe.tested];
    return select(behind > 0.0, min(clear, behind + first_stride), clear);
  }

  /// After `run`: a number that changes when any comparison within the statistic does.
  [[nodiscard]] Batch outcome_of_events(const Code& statistic) const {
    Batch outcome(0);
    for (const Code::Operation& op : statistic.operations) {
      if (op.kind == Code::Kind::above) outcome += value_[op.out] & Batch(op.out);
    }
    return outcome;
  }

  /// After `find_slopes`: how near two breaks may be and still be told apart. A root may lie on a
  /// kink or a jump but for the parts in 10⁹ by which thresholds are moved.
  [[nodiscard]] Batch resolution(const Code& statistic) const {
    constexpr double in_log_price = 3e-13;
    constexpr double when_smooth = 1e-5;
    Batch steepest(in_log_price / when_smooth);
    bool is_smooth = true;
    for (const Code::Operation& op : statistic.operations)
      is_smooth = is_smooth && !op.is_extreme() && !op.is_event();
    for (const Code::Input& input : statistic.inputs) {
      if (!is_smooth && input.source < prices_) steepest = max(steepest, abs(slope_[input.source]));
    }
    return in_log_price / steepest;
  }

 private:
  // With fewer it is cheaper to stop at every kink.
  static constexpr std::size_t many_inputs = 48;
  // Allows for the tangents' turning within a stride.
  static constexpr double caution = 0.7;
  static constexpr double first_stride = 0.03;

  COAREA_INLINE static void consider(Batch& nearest, Batch gap, Batch closing) {
    const Batch distance = gap / closing;
    nearest = select(distance > 0.0, min(distance, nearest), nearest);
  }

  // A value that rounds to its level has yet to be seen to leave it.
  COAREA_INLINE static void consider_level(Batch& nearest, Batch gap, Batch closing) {
    nearest = only(gap != 0.0, nearest);
    consider(nearest, gap, closing);
  }

  // To the next root, kink or inner jump.
  [[nodiscard]] Batch distance_to_break(const Recipe& recipe) const {
    const Code& code = recipe.statistic;
    Batch nearest(HUGE_VAL);
    consider_level(nearest, recipe.threshold - value_[recipe.tested], slope_[recipe.tested]);
    for (const Code::Operation& op : code.operations) {
      for (auto i = op.first; i < op.last; ++i) {
        const auto [source, offset] = code.inputs[i];
        if (op.kind == Code::Kind::above)
          consider_level(nearest, op.number - value_[source], slope_[source]);
        if (op.is_extreme())
          consider(nearest, value_[op.out] - (value_[source] + offset),
                   slope_[source] - slope_[op.out]);
      }
    }
    return nearest;
  }

  // To the next root or inner jump, if every extreme took the input that leads there soonest. So
  // the kinks that are far from either need no stop.
  Batch distance_at_the_steepest(const Recipe& recipe) {
    const Code& code = recipe.statistic;
    for (std::size_t i = 0; i < prices_; ++i) least_slope_[i] = greatest_slope_[i] = slope_[i];
    Batch nearest(HUGE_VAL);
    const auto approach = [&](Register source, double level) {
      const Batch gap = level - value_[source];
      consider_level(nearest, gap,
                     select(gap > 0.0, greatest_slope_[source], least_slope_[source]));
    };
    for (const Code::Operation& op : code.operations) {
      if (op.kind == Code::Kind::above) approach(code.inputs[op.first].source, op.number);
      if (!op.is_event()) bound_slope(code, op);
    }
    approach(recipe.tested, recipe.threshold);
    return nearest;
  }

  void bound_slope(const Code& code, const Code::Operation& op) {
    Batch least(op.is_extreme() ? HUGE_VAL : 0);
    Batch greatest = -least;
    if (op.is_extreme()) {
      for (auto i = op.first; i < op.last; ++i) {
        least = min(least, least_slope_[code.inputs[i].source]);
        greatest = max(greatest, greatest_slope_[code.inputs[i].source]);
      }
    } else {
      interpreter_.for_each_derivative(code, op, [&](Register source, Batch derivative) {
        const Batch one_end = derivative * least_slope_[source];
        const Batch other_end = derivative * greatest_slope_[source];
        least += min(one_end, other_end);
        greatest += max(one_end, other_end);
      });
    }
    least_slope_[op.out] = least;
    greatest_slope_[op.out] = greatest;
  }

  std::size_t prices_;
  const Batch* value_;
  const Batch* slope_;
  const Interpreter& interpreter_;
  Buffer<Batch> least_slope_;
  Buffer<Batch> greatest_slope_;
};

}  // namespace coarea::detail::COAREA_TARGET
