#include "contracts/program/builder.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {
namespace {

using Kind = Code::Kind;
using Number = ProgramBuilder::Number;
using Event = ProgramBuilder::Event;
using Range = Program::Range;

// Even a statistic that is made of zeros must fall on one side of a threshold of 0.
constexpr double least_size = 1e-100;

Number scaled(Number number, double factor) {
  number.scale *= factor;
  number.shift *= factor;
  return number;
}

Number plain(Register source) { return {source, false, 1, 0}; }

}  // namespace

ProgramBuilder::ProgramBuilder(std::size_t steps, const std::vector<double>& spot) {
  program_.assets = spot.size();
  program_.price_registers = (steps + 1) * spot.size();
  for (std::size_t i = 0; i < program_.price_registers; ++i)
    program_.resting.push_back(std::log(spot[i % spot.size()]));
  program_.ranges.assign(program_.price_registers, {-infinity, infinity});
  has_density_.assign(program_.price_registers, true);
  for (Register* constant : {&program_.never, &program_.always, &program_.one}) {
    const double value = constant == &program_.never ? 0 : 1;
    *constant = static_cast<Register>(program_.registers());
    program_.ranges.push_back({value, value});
    program_.resting.push_back(value);
    has_density_.push_back(false);
  }
  size_.assign(program_.registers(), 1);
  floored_.assign(program_.registers(), false);
  latest_.assign(program_.registers(), 0);
  for (std::size_t i = 0; i < program_.price_registers; ++i) latest_[i] = i / spot.size();
  nesting_.assign(program_.registers(), 0);
  maker_.assign(program_.registers(), no_maker);
}

ProgramBuilder::Key ProgramBuilder::key_of(Kind kind, double number, const Inputs& inputs) {
  std::vector<std::pair<Register, double>> sources;
  sources.reserve(inputs.size());
  for (const auto& input : inputs) sources.emplace_back(input.source, input.number);
  return {kind, number, std::move(sources)};
}

Register ProgramBuilder::emit(Kind kind, double number, const Inputs& inputs) {
  const auto out = static_cast<Register>(program_.registers());
  const auto [entry, is_new] = made_.try_emplace(key_of(kind, number, inputs), out);
  if (!is_new) return entry->second;
  maker_.push_back(program_.code.operations.size());
  program_.code.add(kind, out, number, inputs);
  describe(program_.code.operations.back(), inputs);
  return out;
}

// A running extreme that lists every date so far builds on that of the date before.
Register ProgramBuilder::emit_extreme(Kind kind, const Inputs& inputs) {
  const auto earlier = made_.find(key_of(kind, 0, {inputs.begin(), inputs.end() - 1}));
  if (earlier == made_.end()) return emit(kind, 0, inputs);
  const Register out = emit(kind, 0, {{earlier->second, 0}, inputs.back()});
  return made_.try_emplace(key_of(kind, 0, inputs), out).first->second;
}

Register ProgramBuilder::base(const Number& number) {
  return number.logarithmic ? emit(Kind::exp, 0, {{number.source, 0}}) : number.source;
}

Register ProgramBuilder::whole(const Number& number) {
  if (number.is_constant()) {
    return number.shift == 0 ? program_.never
                             : emit(Kind::linear, 0, {{program_.one, number.shift}});
  }
  const Register source = base(number);
  if (number.scale == 1 && number.shift == 0) return source;
  return emit(Kind::linear, number.shift, {{source, number.scale}});
}

// The first weight is taken outside, so that multiples of a sum share its register.
Number ProgramBuilder::combination(Inputs terms) {
  std::stable_sort(terms.begin(), terms.end(),
                   [](const auto& a, const auto& b) { return a.source < b.source; });
  Inputs merged;
  for (const auto& term : terms) {
    if (!merged.empty() && merged.back().source == term.source) {
      merged.back().number += term.number;
    } else {
      merged.push_back(term);
    }
    if (std::abs(merged.back().number) <= 1e-14 * std::abs(term.number)) merged.pop_back();
  }
  if (merged.empty()) return {};
  const double scale = merged[0].number;
  for (auto& term : merged) term.number /= scale;
  return {merged.size() == 1 ? merged[0].source : emit(Kind::linear, 0, merged), false, scale, 0};
}

Number ProgramBuilder::sum(double constant, const Weighted& terms) {
  std::vector<Number> random;
  for (const auto& [weight, term] : terms) {
    constant += weight * term.shift;
    if (weight * term.scale != 0) random.push_back(scaled(term, weight));
  }
  Number total;
  if (random.size() == 1) {
    total = random[0];
  } else {
    Inputs inputs;
    inputs.reserve(random.size());
    for (const Number& term : random) inputs.push_back({base(term), term.scale});
    total = combination(std::move(inputs));
  }
  total.shift = constant;
  return total;
}

Number ProgramBuilder::product(double constant, const Weighted& factors) {
  Inputs logs;
  for (const auto& [power, factor] : factors) {
    constant *= std::pow(factor.is_constant() ? factor.shift : factor.scale, power);
    if (!factor.is_constant()) logs.push_back({factor.source, power});
  }
  const Number log = combination(std::move(logs));
  return log.is_constant() ? Number::constant(constant) : Number{whole(log), true, constant, 0};
}

Number ProgramBuilder::extreme(bool highest, const std::vector<Number>& candidates) {
  const double sign = highest ? 1 : -1;
  double bound = -sign * infinity;  // the best constant
  std::vector<Number> random;
  for (const Number& candidate : candidates) {
    if (!candidate.is_constant()) {
      random.push_back(candidate);
    } else if (sign * candidate.shift > sign * bound) {
      bound = candidate.shift;
    }
  }
  if (random.empty()) return Number::constant(bound);
  const bool bounded = std::isfinite(bound);
  if (random.size() == 1 && !bounded) return random[0];
  const double unit = random[0].scale > 0 ? 1 : -1;
  const bool in_logs = (!bounded || unit * bound > 0) &&
                       std::all_of(random.begin(), random.end(), [&](const Number& x) {
                         return x.is_monomial() && unit * x.scale > 0;
                       });
  Inputs inputs;
  inputs.reserve(random.size() + 1);
  for (const Number& x : random) {
    inputs.push_back(in_logs ? Code::Input{x.source, std::log(unit * x.scale)}
                             : Code::Input{whole({x.source, x.logarithmic, x.scale, 0}), x.shift});
  }
  if (bounded)
    inputs.insert(inputs.begin(), {program_.never, in_logs ? std::log(unit * bound) : bound});
  const bool largest = in_logs ? sign * unit > 0 : highest;
  return {emit_extreme(largest ? Kind::maximum : Kind::minimum, inputs), in_logs,
          in_logs ? unit : 1, 0};
}

Number ProgramBuilder::times(const Number& left, const Number& right) {
  if (left.is_constant()) return scaled(right, left.shift);
  if (right.is_constant()) return scaled(left, right.shift);
  if (left.is_monomial() && right.is_monomial()) return product(1, {{1, left}, {1, right}});
  return plain(emit(Kind::times, 0, {{whole(left), 0}, {whole(right), 0}}));
}

Number ProgramBuilder::ratio(const Number& above, const Number& below) {
  if (below.is_constant() && below.shift != 0) return scaled(above, 1 / below.shift);
  if (below.is_monomial() && above.is_monomial()) return product(1, {{1, above}, {-1, below}});
  if (below.is_monomial()) return times(above, product(1, {{-1, below}}));
  const auto quotient = [&](const Number& divisor) {
    return plain(emit(Kind::ratio, 0, {{whole(above), 0}, {whole(divisor), 0}}));
  };
  if (range(below).lowest >= 0 || range(below).highest <= 0) return quotient(below);
  // The quotient jumps where its divisor changes sign, so that is a boundary like any other.
  const Number positive = quotient(extreme(true, {below, Number::constant(1e-30)}));
  const Number negative = quotient(extreme(false, {below, Number::constant(-1e-30)}));
  return choice(this->above(below, 0, false), positive, negative);
}

Number ProgramBuilder::power(const Number& base, double exponent) {
  if (base.is_constant()) return Number::constant(std::pow(std::max(base.shift, 0.0), exponent));
  if (base.is_monomial() && base.scale > 0) return product(1, {{exponent, base}});
  return plain(emit(Kind::power, exponent, {{whole(base), 0}}));
}

Number ProgramBuilder::logarithm(const Number& number) {
  if (number.is_constant()) return Number::constant(std::log(number.shift));
  if (number.is_monomial()) return {number.source, false, 1, std::log(number.scale)};
  return plain(emit(Kind::log, 0, {{whole(number), 0}}));
}

Number ProgramBuilder::choice(Event when, const Number& yes, const Number& no) {
  if (when.negated) return choice(~when, no, yes);
  if (when.source == program_.always || whole(yes) == whole(no)) return yes;
  return plain(emit(Kind::choice, 0, {{when.source, 0}, {whole(yes), 0}, {whole(no), 0}}));
}

Number ProgramBuilder::stay(const std::vector<Code::Input>& bounds, int moment) {
  return plain(emit(Kind::stay, moment, bounds));
}

// Writes a comparison on a register. In logs, one price against another is linear.
Number ProgramBuilder::flatten(const Number& statistic, double& threshold) {
  const auto& code = program_.code;
  threshold = (threshold - statistic.shift) / statistic.scale;
  if (statistic.logarithmic) {
    threshold = threshold > 0 ? std::log(threshold) : -infinity;
    return plain(statistic.source);
  }
  const auto made_by = [&](Register source, Kind kind) {
    const bool found = maker_[source] != no_maker && code.operations[maker_[source]].kind == kind;
    return found ? &code.operations[maker_[source]] : nullptr;
  };
  const auto* sum = made_by(statistic.source, Kind::linear);
  if (threshold == 0 && sum != nullptr && sum->last - sum->first == 2) {
    const auto* left = made_by(code.inputs[sum->first].source, Kind::exp);
    const auto [second, weight] = code.inputs[sum->first + 1];
    const auto* right = made_by(second, Kind::exp);
    if (left != nullptr && right != nullptr && weight < 0) {
      const Number gap = combination(
          {{code.inputs[left->first].source, 1}, {code.inputs[right->first].source, -1}});
      threshold = std::log(-weight) / gap.scale;
      return gap;
    }
  }
  return plain(statistic.source);
}

Event ProgramBuilder::above(const Number& statistic, double threshold, bool strict) {
  if (statistic.is_constant()) {
    // A fixing on the threshold must not fall either side of it by the rounding of a weight.
    const bool tie = std::abs(statistic.shift - threshold) <= 1e-13 * std::abs(threshold);
    return certain(tie ? !strict : statistic.shift > threshold);
  }
  const double given_threshold = threshold;
  const Number flat = flatten(statistic, threshold);
  const Register source = flat.source;
  const bool falls = statistic.scale * flat.scale < 0;
  const bool is_clear =
      floored_[source] && threshold > program_.ranges[source].lowest + 1e-9 * size_[source];
  strict = strict != falls && !has_density_[source] && !is_clear;
  // Each threshold moves by its own few parts in a billion, to the side that its strictness asks.
  // No two boundaries then coincide, and none lies on a value that its statistic takes often.
  const double spread = spread_at(comparisons_.size());
  const double size = statistic.logarithmic ? 1 : std::max(size_[source], std::abs(threshold));
  // A single price is set exactly, and its gamma just before a fixing would show the larger move.
  // A root may lie on a jump within its statistic, so an outer nudge clears any inner one.
  const double share =
      source < program_.price_registers ? 4e-12 : 1e-9 * std::pow(3, std::min(nesting_[source], 3));
  const double nudge = share * (1 + spread) * std::max(size, least_size);
  const double nudged = threshold + (strict ? nudge : -nudge);
  const Range range = program_.ranges[source];
  if (nudged <= range.lowest || nudged > range.highest)
    return certain((nudged <= range.lowest) != falls);
  const auto [entry, is_new] = comparisons_.try_emplace({source, threshold, strict}, 0);
  if (!is_new) return {entry->second, falls};
  entry->second = emit(Kind::above, nudged, {{source, 0}});
  if (const int drift = drift_of(source); drift != 0 && size > 0) {
    const double unit = statistic.logarithmic ? 1 : std::abs(statistic.scale);
    ladders_[{given_threshold, strict != falls, falls ? -drift : drift, statistic.logarithmic}]
        .push_back({maker_[entry->second], threshold, unit, unit * share * size, strict,
                    strict == (drift < 0)});
  }
  return {entry->second, falls};
}

Event ProgramBuilder::both(Event left, Event right) {
  if (left.source == program_.always) return left.negated ? left : right;
  if (right.source == program_.always) return right.negated ? right : left;
  if (left.source == right.source) return left.negated == right.negated ? left : certain(false);
  if (left.negated && !right.negated) std::swap(left, right);
  const Kind kind = left.negated ? Kind::either : right.negated ? Kind::unless : Kind::both;
  return {emit(kind, 0, {{left.source, 0}, {right.source, 0}}), left.negated};
}

void ProgramBuilder::pay(double weight, const Number& amount, PayDate date, Event when) {
  if (when.source == program_.always && when.negated) return;
  const Register holds =
      when.negated ? emit(Kind::unless, 0, {{program_.always, 0}, {when.source, 0}}) : when.source;
  const bool factors = !amount.is_constant() && amount.shift == 0;
  weight *= amount.is_constant() ? amount.shift : factors ? amount.scale : 1;
  if (weight == 0) return;
  const Register paid = amount.is_constant() ? program_.one
                        : factors            ? base(amount)
                                             : whole(amount);
  const auto [entry, is_new] = dates_.try_emplace({date.time, date.anchored, date.follows_today},
                                                  static_cast<Register>(dates_.size()));
  if (is_new) program_.pay_dates.push_back(date);
  program_.code.add(Kind::pay, entry->second, weight, {{holds, 0}, {paid, 0}});
}

Program ProgramBuilder::finish() {
  order_nudges();
  std::vector<bool> wanted(program_.registers(), false);
  program_.code = program_.code.needed(wanted, true);
  return std::move(program_);
}

}  // namespace coarea::detail
