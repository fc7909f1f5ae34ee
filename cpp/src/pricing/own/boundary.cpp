#include "pricing/own/boundary.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"
#include "pricing/direction.hpp"

namespace coarea::detail {
namespace {

using Kind = Code::Kind;

bool is_extreme(const Code::Operation& operation) {
  return operation.kind == Kind::maximum || operation.kind == Kind::minimum;
}

bool is_extreme_of_prices(const Program& program, const Code& statistic) {
  if (statistic.operations.empty()) return true;
  return statistic.operations.size() == 1 && is_extreme(statistic.operations[0]) &&
         std::all_of(statistic.inputs.begin(), statistic.inputs.end(),
                     [&](const auto& input) { return input.source < program.price_registers; });
}

// How much each price counts in such an extreme. A barrier is decided where it is first reached, so
// early dates count for more than their density, which is widened and has a floor.
std::vector<double> weights_by_reach(const Dynamics& dynamics, const Program& program,
                                     const Recipe& recipe) {
  const std::size_t n = program.assets;
  std::vector<double> weights(program.price_registers, 0.0);
  if (recipe.first_step + 1 == recipe.steps) {
    for (const auto& input : recipe.statistic.inputs) weights[input.source] = 1;
    if (recipe.tested < weights.size()) weights[recipe.tested] = 1;
    return weights;
  }
  std::vector<double> variance(weights.size(), 0.0);
  for (std::size_t i = n; i < variance.size(); ++i)
    variance[i] = variance[i - n] + dynamics.typical_variance[i - n];
  for (const auto& [price, offset] : recipe.statistic.inputs) {
    const double distance = recipe.threshold - offset - program.resting[price];
    weights[price] = std::exp(-std::min(distance * distance / variance[price], 240.0) / 4) /
                     std::pow(variance[price], 1.5);
  }
  return weights;
}

// The statistic's derivative in each register at today's prices, where every input of an extreme
// or a choice has an equal say. With `absolute` set, nothing cancels.
std::vector<double> rough_gradient(const Program& program, const Recipe& recipe, bool absolute) {
  const Code& code = recipe.statistic;
  std::vector<double> gradient(program.registers(), 0.0);
  gradient[recipe.tested] = 1;
  const auto value = [&](std::uint32_t input) {
    const Register source = code.inputs[input].source;
    if (program.resting[source] != 0) return program.resting[source];
    return program.ranges[source].highest > 0 ? 1e-3 : -1e-3;
  };
  for (auto op = code.operations.rbegin(); op != code.operations.rend(); ++op) {
    if (op->is_event()) continue;
    for (auto i = op->first + (op->kind == Kind::choice ? 1 : 0); i < op->last; ++i) {
      const auto other = op->first + op->last - 1 - i;
      double factor = 1.0 / (op->last - op->first);
      if (op->kind == Kind::linear) factor = code.inputs[i].number;
      if (op->kind == Kind::exp) factor = program.resting[op->out];
      if (op->kind == Kind::times) factor = value(other);
      if (op->kind == Kind::ratio)
        factor = i == op->first ? 1 / value(other) : -value(other) / std::pow(value(i), 2);
      gradient[code.inputs[i].source] += gradient[op->out] * (absolute ? std::abs(factor) : factor);
    }
  }
  gradient.resize(program.price_registers);
  return gradient;
}

// From weights on the log-prices to those on each step's normal.
std::vector<double> by_normals(const Dynamics& dynamics, std::vector<double> weights) {
  const std::size_t n = dynamics.assets();
  weights.erase(weights.begin(), weights.begin() + static_cast<std::ptrdiff_t>(n));
  for (std::size_t i = weights.size() - n; i-- > 0;) {
    const double total = weights[i] + weights[i + n];
    weights[i] = std::abs(total) > 1e-12 * std::abs(weights[i]) ? total : 0;
  }
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] *= std::sqrt(dynamics.typical_variance[i]);
  return weights;
}

/// The signs that a number may have, as bits.
using Signs = unsigned;
constexpr Signs positive = 1;
constexpr Signs negative = 2;

Signs signs_of(double x) { return x > 0 ? positive : x < 0 ? negative : 0; }
Signs signs_of(Program::Range range) {
  return (range.highest > 0 ? positive : 0) | (range.lowest < 0 ? negative : 0);
}
Signs times(Signs a, Signs b) {
  const Signs flipped = (a & positive) << 1U | (a & negative) >> 1U;
  return ((b & positive) != 0 ? a : 0) | ((b & negative) != 0 ? flipped : 0);
}

// Where steps add, a sum of log-prices is a sum of steps, and a return ignores the earlier ones.
Signs slope_by_steps(const Program& program, const Code& code, const Code::Operation& sum,
                     const std::vector<double>& direction) {
  const std::size_t n = program.assets;
  std::vector<double> weights(code.inputs[sum.last - 1].source + 1, 0.0);
  for (auto i = sum.first; i < sum.last; ++i)
    weights[code.inputs[i].source] = code.inputs[i].number;
  Signs slope = 0;
  for (std::size_t i = weights.size(); i-- > n;) {
    if (std::abs(weights[i]) > 1e-12) slope |= signs_of(weights[i] * direction[i - n]);
    weights[i - n] += weights[i];
  }
  return slope;
}

// The signs that the statistic's slope along the fibre may have, on any path.
Signs slope_signs(const Dynamics& dynamics, const Program& program, const Recipe& recipe) {
  const Code& code = recipe.statistic;
  const std::size_t n = program.assets;
  std::vector<Signs> slopes(program.registers(), 0);
  for (std::size_t i = n; i < program.price_registers; ++i)
    slopes[i] = slopes[i - n] | signs_of(recipe.aim.direction[i - n]);
  for (const auto& op : code.operations) {
    const Register a = code.inputs[op.first].source;
    const Register b = code.inputs[op.last - 1].source;
    const Signs value_a = signs_of(program.ranges[a]);
    const Signs value_b = signs_of(program.ranges[b]);
    Signs slope = 0;
    for (auto i = op.first; i < op.last; ++i) {
      const auto [source, number] = code.inputs[i];
      slope |= op.kind == Kind::linear ? times(slopes[source], signs_of(number)) : slopes[source];
    }
    if (op.kind == Kind::times) slope = times(slopes[a], value_b) | times(slopes[b], value_a);
    if (op.kind == Kind::ratio)
      slope = times(slopes[a], value_b) | times(times(slopes[b], value_a), negative);
    if (op.is_event() && slope != 0) slope = positive | negative;
    if (op.kind == Kind::linear && b < program.price_registers && slope > negative &&
        !dynamics.curved)
      slope = slope_by_steps(program, code, op, recipe.aim.direction);
    slopes[op.out] = slope;
  }
  return slopes[recipe.tested];
}

void aim_at_statistic(const Dynamics& dynamics, const Program& program, Recipe& recipe) {
  auto gradient = by_normals(dynamics, rough_gradient(program, recipe, false));
  const auto reach = by_normals(dynamics, rough_gradient(program, recipe, true));
  if (dot(gradient, gradient) > 1e-12 * dot(reach, reach)) {
    recipe.aim = aim_along(dynamics, gradient);
    const Signs slope = slope_signs(dynamics, program, recipe);
    if (slope == positive || slope == negative) {
      recipe.course = slope == positive ? Recipe::Course::rises : Recipe::Course::falls;
      return;
    }
  }
  // An uneven push, with alternate assets opposed, so that no part of the boundary is parallel to
  // the fibre. It is all there is where the gradient cancels, as for a distance.
  for (std::size_t i = 0; i < gradient.size(); ++i) {
    const double uneven = 1 + 0.5 * std::sin(static_cast<double>(i));
    gradient[i] += (i % program.assets % 2 == 0 ? 0.05 : -0.05) * uneven * reach[i];
  }
  recipe.aim = aim_along(dynamics, gradient);
  recipe.course = Recipe::Course::unknown;
}

}  // namespace

std::vector<bool> smoothly_moving(const Program& program) {
  std::vector<bool> moves(program.registers(), false);
  std::fill_n(moves.begin(), program.price_registers, true);
  for (const auto& op : program.code.operations) {
    if (op.is_event() || op.kind == Kind::pay) continue;
    for (auto i = op.first; i < op.last; ++i) {
      if (moves[program.code.inputs[i].source]) moves[op.out] = true;
    }
  }
  return moves;
}

Recipe boundary_recipe(const Dynamics& dynamics, const Program& program, std::size_t comparison) {
  const auto& operation = program.code.operations[comparison];
  Recipe recipe;
  recipe.tested = program.code.inputs[operation.first].source;
  recipe.threshold = operation.number;
  recipe.jump = program.jump_at(comparison);
  std::vector<bool> read(program.registers(), false);
  read[recipe.tested] = true;
  recipe.statistic = program.code.needed(read, false);
  for (std::size_t i = program.price_registers; i-- > program.assets;) {
    if (!read[i]) continue;
    recipe.first_step = i / program.assets - 1;
    recipe.steps = std::max(recipe.steps, i / program.assets);
  }
  if (is_extreme_of_prices(program, recipe.statistic)) {
    recipe.course = Recipe::Course::prices;
    recipe.aim =
        aim_along(dynamics, by_normals(dynamics, weights_by_reach(dynamics, program, recipe)));
  } else {
    aim_at_statistic(dynamics, program, recipe);
  }
  return recipe;
}

}  // namespace coarea::detail
