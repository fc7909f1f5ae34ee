#include "pricing/own/boundary.hpp"

#include <algorithm>
#include <cmath>

#include "pricing/own/fibres.hpp"

namespace coarea::detail {
namespace {

// A maximum of maxima becomes one operation, and likewise for minima.
void flatten(Code& statistic, const Program& program, Register tested) {
  if (statistic.operations.size() < 2 || !statistic.operations.back().is_extreme()) return;
  const Code::Kind kind = statistic.operations.back().kind;
  for (const auto& op : statistic.operations) {
    if (op.kind != kind) return;
  }
  std::vector<Code::Input> leaves;
  for (const auto& input : statistic.inputs) {
    if (input.source <= program.one) {
      leaves.push_back(input);
    } else if (input.number != 0) {
      return;
    }
  }
  statistic = {};
  statistic.add(kind, tested, 0, leaves);
}

// With the statistic, its threshold and the steps that it reads.
Recipe outline_of(const Program& program, std::size_t comparison) {
  const auto& operation = program.code.operations[comparison];
  Recipe recipe;
  recipe.tested = program.code.inputs[operation.first].source;
  recipe.threshold = operation.number;
  std::vector<bool> read(program.registers(), false);
  read[recipe.tested] = true;
  recipe.statistic = program.code.needed(read, false);
  flatten(recipe.statistic, program, recipe.tested);
  for (std::size_t i = program.price_registers; i-- > program.assets;) {
    if (!read[i]) continue;
    recipe.first_step = i / program.assets - 1;
    recipe.steps = std::max(recipe.steps, i / program.assets);
  }
  return recipe;
}

// Of the log-prices up to a step, on a path whose steps have their typical variances.
std::vector<double> typical_slopes(const Dynamics& dynamics, const Aim& aim, std::size_t steps) {
  const std::size_t n = dynamics.assets();
  std::vector<double> slopes((steps + 1) * n, 0.0);
  for (std::size_t i = 0; i < steps * n; ++i)
    slopes[i + n] = slopes[i] + std::sqrt(dynamics.typical_variance[i]) * aim.direction[i];
  return slopes;
}

}  // namespace

std::vector<bool> smoothly_moving(const Program& program) {
  std::vector<bool> moves(program.registers(), false);
  std::fill_n(moves.begin(), program.price_registers, true);
  for (const auto& op : program.code.operations) {
    if (op.is_event() || op.kind == Code::Kind::pay) continue;
    for (auto i = op.first; i < op.last; ++i) {
      if (moves[program.code.inputs[i].source]) moves[op.out] = true;
    }
  }
  return moves;
}

std::size_t count_fibres(const Dynamics& dynamics, const Program& program, std::size_t comparison) {
  return fibres_of(dynamics, program, outline_of(program, comparison), false).size();
}

Recipe boundary_recipe(const Dynamics& dynamics, const Program& program, const Term& term) {
  Recipe recipe = outline_of(program, term.comparison);
  recipe.jump = program.jump_at(term.comparison);
  auto fibres = fibres_of(dynamics, program, recipe, term.fibres == 1);
  for (std::size_t i = 0; i < fibres.size() && term.fibres > 1; ++i)
    recipe.fibre_slopes.push_back(typical_slopes(dynamics, fibres[i].aim, recipe.steps));
  recipe.aim = std::move(fibres[term.fibre].aim);
  recipe.course = fibres[term.fibre].course;
  return recipe;
}

}  // namespace coarea::detail
