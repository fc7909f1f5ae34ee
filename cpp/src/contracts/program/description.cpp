// What the builder knows of each register: its bounds, its size and its value at today's prices.
#include <algorithm>
#include <cmath>

#include "contracts/program/builder.hpp"

namespace coarea::detail {
namespace {

using Kind = Code::Kind;
using Range = Program::Range;

Range operator*(Range a, Range b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  const auto [lowest, highest] =
      std::minmax({times(a.lowest, b.lowest), times(a.lowest, b.highest),
                   times(a.highest, b.lowest), times(a.highest, b.highest)});
  return {lowest, highest};
}

Range inverse(Range a) {
  if (a.lowest >= 0) return {1 / a.highest, a.lowest == 0 ? HUGE_VAL : 1 / a.lowest};
  if (a.highest <= 0) return {a.highest == 0 ? -HUGE_VAL : 1 / a.highest, 1 / a.lowest};
  return {-HUGE_VAL, HUGE_VAL};
}

}  // namespace

void ProgramBuilder::describe(const Code::Operation& operation, const Inputs& inputs) {
  const auto& ranges = program_.ranges;
  const auto& resting = program_.resting;
  const Register a = inputs[0].source;
  const Register b = inputs.back().source;
  Range range{0, 1};
  double value = 1;
  double size = 1;
  bool has_density = std::all_of(inputs.begin(), inputs.end(),
                                 [&](const auto& input) { return has_density_[input.source]; });
  if (operation.kind == Kind::linear) {
    range = {value = operation.number, operation.number};
    // A recurrence that reads its last value twice must not double in size on each date.
    double largest = size = std::abs(value);
    for (const auto& [source, weight] : inputs) {
      const Range term = ranges[source] * Range{weight, weight};
      range = {range.lowest + term.lowest, range.highest + term.highest};
      value += weight * resting[source];
      const double today = maker_[source] == no_maker ? size_[source] : std::abs(resting[source]);
      size += std::abs(weight) * std::min(today, size_[source]);
      largest = std::max(largest, std::abs(weight) * size_[source]);
      // A minimum less one of its inputs is often exactly 0.
      has_density &= maker_[source] == no_maker || inputs.size() == 1;
    }
    size = std::max(size, largest);
  } else if (operation.kind == Kind::exp) {
    range = {std::exp(ranges[a].lowest), std::exp(ranges[a].highest)};
    size = value = std::exp(resting[a]);
  } else if (operation.kind == Kind::log) {
    range = {std::log(std::max(ranges[a].lowest, 0.0)), std::log(ranges[a].highest)};
    value = std::log(resting[a] > 0 ? resting[a] : size_[a]);
    size = 1 + std::abs(value);
  } else if (operation.kind == Kind::power) {
    const auto raised = [&](double x) { return std::pow(std::max(x, 0.0), operation.number); };
    range = {raised(ranges[a].lowest), raised(ranges[a].highest)};
    value = raised(resting[a]);
    size = raised(size_[a]);
  } else if (operation.kind == Kind::maximum || operation.kind == Kind::minimum) {
    const bool highest = operation.kind == Kind::maximum;
    const auto best = [&](double x, double y) { return highest ? std::max(x, y) : std::min(x, y); };
    value = highest ? -infinity : infinity;
    range = {value, value};
    size = 0;
    for (const auto& [source, offset] : inputs) {
      range = {best(range.lowest, ranges[source].lowest + offset),
               best(range.highest, ranges[source].highest + offset)};
      value = best(value, resting[source] + offset);
      if (source != program_.never) size = std::max(size, size_[source]);
    }
  } else if (operation.kind == Kind::times) {
    range = ranges[a] * ranges[b];
    if (a == b) range.lowest = std::max(range.lowest, 0.0);
    value = resting[a] * resting[b];
    size = size_[a] * size_[b];
    has_density = false;
  } else if (operation.kind == Kind::ratio) {
    range = ranges[a] * inverse(ranges[b]);
    value = std::abs(resting[b]) > 1e-6 * size_[b] ? resting[a] / resting[b] : 0;
    size = size_[a] / size_[b];
    has_density = false;
  } else if (operation.kind == Kind::choice) {
    const Register yes = inputs[1].source;
    range = {std::min(ranges[yes].lowest, ranges[b].lowest),
             std::max(ranges[yes].highest, ranges[b].highest)};
    value = (resting[yes] + resting[b]) / 2;
    size = std::max(yes == program_.never ? 0 : size_[yes], b == program_.never ? 0 : size_[b]);
  }
  program_.ranges.push_back(range);
  program_.resting.push_back(value);
  size_.push_back(size);
  has_density_.push_back(has_density);
  floored_.push_back(is_floored(operation.kind, inputs));
  std::size_t latest = 0;
  int nesting = 0;
  for (const auto& input : inputs) {
    latest = std::max(latest, latest_[input.source]);
    nesting = std::max(nesting, nesting_[input.source]);
  }
  latest_.push_back(latest);
  nesting_.push_back(nesting + (operation.kind == Kind::above ? 1 : 0));
}

// The terms of a total must each read a later date than the last, or two could cancel.
bool ProgramBuilder::is_floored(Kind kind, const Inputs& inputs) const {
  if (kind == Kind::maximum)
    return inputs.size() == 2 && inputs[0].source == program_.never &&
           has_density_[inputs[1].source];
  std::vector<std::size_t> steps;
  for (const auto& [source, weight] : inputs) {
    if (kind != Kind::linear || !floored_[source] || weight < 0) return false;
    steps.push_back(latest_[source]);
  }
  std::sort(steps.begin(), steps.end());
  return std::adjacent_find(steps.begin(), steps.end()) == steps.end();
}

Range ProgramBuilder::range(const Number& number) const {
  Range range = program_.ranges[number.source];
  if (number.logarithmic) range = {std::exp(range.lowest), std::exp(range.highest)};
  range = range * Range{number.scale, number.scale};
  return {range.lowest + number.shift, range.highest + number.shift};
}

}  // namespace coarea::detail
