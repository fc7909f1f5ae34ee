// Arithmetic that emits a Program. It folds constants, shares equal operations, and keeps prices in
// logs for as long as it can, so that comparing them needs no exponential.
#pragma once

#include <limits>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include "contracts/program/program.hpp"

namespace coarea::detail {

class ProgramBuilder {
 public:
  /// scale × base + shift, where the base is a register or its exponential. A constant has no
  /// scale.
  struct Number {
    Register source = 0;
    bool logarithmic = false;
    double scale = 0;
    double shift = 0;

    static Number constant(double value) { return {0, false, 0, value}; }
    [[nodiscard]] bool is_constant() const { return scale == 0; }
    [[nodiscard]] bool is_monomial() const { return logarithmic && scale != 0 && shift == 0; }
  };
  struct Event {
    Register source = 0;
    bool negated = false;

    Event operator~() const { return {source, !negated}; }
  };
  using Weighted = std::vector<std::pair<double, Number>>;

  ProgramBuilder(std::size_t steps, const std::vector<double>& spot);

  [[nodiscard]] Event certain(bool holds) const { return {program_.always, !holds}; }

  Number sum(double constant, const Weighted& terms);
  /// constant × Π monomial^weight
  Number product(double constant, const Weighted& factors);
  Number extreme(bool highest, const std::vector<Number>& candidates);
  Number times(const Number& left, const Number& right);
  Number ratio(const Number& above, const Number& below);
  /// The exponent is positive.
  Number power(const Number& base, double exponent);
  Number logarithm(const Number& number);
  Number choice(Event when, const Number& yes, const Number& no);
  Number stay(const std::vector<Code::Input>& bounds, int moment = 0);
  /// The statistic ≥ the threshold, or > if strict.
  Event above(const Number& statistic, double threshold, bool strict);
  Event both(Event left, Event right);
  void pay(double weight, const Number& amount, PayDate date, Event when);

  Program finish();

 private:
  using Inputs = std::vector<Code::Input>;
  using Key = std::tuple<Code::Kind, double, std::vector<std::pair<Register, double>>>;

  static constexpr double infinity = std::numeric_limits<double>::infinity();
  static constexpr std::size_t no_maker = std::numeric_limits<std::size_t>::max();

  static Key key_of(Code::Kind kind, double number, const Inputs& inputs);
  Register emit(Code::Kind kind, double number, const Inputs& inputs);
  Register emit_extreme(Code::Kind kind, const Inputs& inputs);
  void describe(const Code::Operation& operation, const Inputs& inputs);
  [[nodiscard]] bool is_floored(Code::Kind kind, const Inputs& inputs) const;
  Register base(const Number& number);
  Register whole(const Number& number);
  Number combination(Inputs terms);
  Number flatten(const Number& statistic, double& threshold);
  [[nodiscard]] Program::Range range(const Number& number) const;

  /// From 0 to 1, and far from that of any nearby count.
  static double spread_at(std::size_t count);
  [[nodiscard]] int drift_of(Register source) const;
  void order_nudges();

  /// One of the comparisons of like statistics with one level, in order of time.
  struct Rung {
    std::size_t operation;
    double threshold;
    /// What a unit of its register, and its own nudge, are in the statistic.
    double unit;
    double nudge;
    bool strict;
    /// Whether later ones need larger nudges.
    bool widens;
  };

  Program program_;
  std::map<std::tuple<double, bool, int, bool>, std::vector<Rung>> ladders_;
  std::vector<bool> has_density_;    // so that it equals no given number
  std::vector<double> size_;         // of the terms that make it up, at today's prices
  std::vector<bool> floored_;        // it has a density but at its lowest, as a total of gains has
  std::vector<std::size_t> latest_;  // the last step that it reads
  std::vector<int> nesting_;         // of the comparisons within it
  std::vector<std::size_t> maker_;
  std::map<Key, Register> made_;
  std::map<std::tuple<Register, double, bool>, Register> comparisons_;
  std::map<std::tuple<double, double, double>, Register> dates_;
};

}  // namespace coarea::detail
