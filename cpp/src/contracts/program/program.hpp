// A contract as straight-line code, which any payoff can be.
//
// Each operation sets one *register* from earlier ones. The first registers are the log-prices,
// (step + 1) × assets + asset, with today's in front. An event is a mask: all bits set, or none.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "coarea/payoff.hpp"

namespace coarea::detail {

using Register = std::uint32_t;

/// Operations in the order that they run.
struct Code {
  enum class Kind : std::uint8_t {
    linear,  // number + Σ input's number × input
    exp,     // of the input
    log,
    power,    // input^number, where both are positive, and else 0
    maximum,  // of each input + its number
    minimum,
    times,
    ratio,
    choice,  // the second input where the first holds, else the third
    /// The chance that Brownian bridges stay inside their bounds for one step. Each asset has two
    /// inputs: its log-price before, with the lower bound, and after, with the upper. A `number`
    /// of 1 or 2 gives that moment of the share of the step before one asset reaches one bound.
    stay,
    above,  // the input ≥ number
    both,
    either,
    unless,  // the first input and not the second
    /// Adds number × the second input to the value, where the first holds. `out` is no register but
    /// an index into the pay dates.
    pay
  };
  struct Input {
    Register source;
    double number;
  };
  /// Its inputs are inputs[first, last).
  struct Operation {
    Kind kind;
    Register out;
    std::uint32_t first;
    std::uint32_t last;
    double number;

    [[nodiscard]] bool is_extreme() const { return kind == Kind::maximum || kind == Kind::minimum; }
    [[nodiscard]] bool is_event() const { return kind >= Kind::above && kind != Kind::pay; }
  };

  std::vector<Operation> operations;
  std::vector<Input> inputs;

  void add(Kind kind, Register out, double number, const std::vector<Input>& sources);
  /// Appends an operation of other code.
  void copy(const Code& other, const Operation& operation);
  /// Just the operations that the payments or the `wanted` registers depend on. Those that they
  /// read are marked in `wanted`.
  [[nodiscard]] Code needed(std::vector<bool>& wanted, bool with_payments) const;
};

/// A pay date, and how it moves. A contract's own dates need only `time`.
struct PayDate {
  double time;
  /// The part of `time` that stays put when the contract's dates stretch.
  double anchored = 0;
  /// How far it keeps its distance from today, as the first step shortens: from 0 to 1.
  double follows_today = 0;
};

struct Program {
  struct Range {
    double lowest;
    double highest;
  };

  std::size_t assets = 1;
  std::size_t price_registers = 0;
  /// The constants, which follow the prices. `never` is also the number 0.
  Register never = 0;
  Register always = 0;
  Register one = 0;
  Code code;
  std::vector<PayDate> pay_dates;
  // For each register: bounds on it, and its value if no price ever moves.
  std::vector<Range> ranges;
  std::vector<double> resting;

  [[nodiscard]] std::size_t registers() const { return ranges.size(); }
  /// The most that `jump_at` uses.
  [[nodiscard]] std::size_t jump_registers() const { return 3 * registers(); }
  /// Code whose payments are the payoff with an `above` operation on, less that with it off.
  [[nodiscard]] Code jump_at(std::size_t operation) const;
};

/// Of a contract from `as_of_today`. `dates` holds at least those that it reads, and `anchored`
/// the part of each that does not stretch with it. `leaps` marks any steps in which a price jumps.
/// A payment's number is its weight, not yet discounted.
Program program_of(const Contract& contract, const std::vector<double>& dates,
                   const std::vector<double>& anchored, const std::vector<double>& spot,
                   const std::vector<bool>& leaps = {});

}  // namespace coarea::detail
