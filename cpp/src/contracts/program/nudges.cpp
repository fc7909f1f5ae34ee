// The order in which thresholds that coincide are moved apart.
#include <algorithm>
#include <cmath>

#include "contracts/program/builder.hpp"

namespace coarea::detail {

double ProgramBuilder::spread_at(std::size_t count) {
  return std::fmod(0.6180339887 * static_cast<double>(count), 1.0);
}

// Which way a register would go from date to date, were it a running total or extreme.
int ProgramBuilder::drift_of(Register source) const {
  const Code& code = program_.code;
  const auto sign_of = [&](Register any) {
    return program_.ranges[any].lowest >= 0 ? 1 : program_.ranges[any].highest <= 0 ? -1 : 0;
  };
  int sign = 1;
  for (Register inner = source; maker_[inner] != no_maker;) {
    const Code::Operation& op = code.operations[maker_[inner]];
    const auto first = code.inputs.begin() + op.first;
    const auto last = code.inputs.begin() + op.last;
    const bool is_cap = op.is_extreme() && last - first == 2 && first->source == program_.never;
    if (op.is_extreme() && !is_cap) return op.kind == Code::Kind::maximum ? sign : -sign;
    if (op.kind != Code::Kind::linear && !is_cap) break;
    const Code::Input latest =
        *std::max_element(first + (is_cap ? 1 : 0), last,
                          [&](auto a, auto b) { return latest_[a.source] < latest_[b.source]; });
    if (!is_cap && latest.number < 0) sign = -sign;
    if (!is_cap && last - first > 1) return sign * sign_of(latest.source);
    inner = latest.source;
  }
  return sign_of(source);
}

// A running total often stands still, so its dates' boundaries coincide but for their nudges. If a
// later one could fail while an earlier one holds, they would make large jumps that cancel. Any
// order is unbiased, so it does no harm to guess wrongly that a statistic is such a total.
void ProgramBuilder::order_nudges() {
  // A far smaller statistic is another kind, and so large a nudge would bias it.
  constexpr double most_growth = 2000;
  for (const auto& [key, rungs] : ladders_) {
    if (rungs.size() < 2) continue;
    double size = 0;
    for (const Rung& rung : rungs) size = std::max(size, rung.nudge);
    const double offset = spread_at(rungs[0].operation + 1);
    for (std::size_t k = 0; k < rungs.size(); ++k) {
      const Rung& rung = rungs[k];
      if (size > most_growth * rung.nudge) continue;
      const double late = (static_cast<double>(k) + offset) / static_cast<double>(rungs.size());
      const double nudge = size * (rung.widens ? 1 + late : 2 - late) / rung.unit;
      program_.code.operations[rung.operation].number =
          rung.threshold + (rung.strict ? nudge : -nudge);
    }
  }
}

}  // namespace coarea::detail
