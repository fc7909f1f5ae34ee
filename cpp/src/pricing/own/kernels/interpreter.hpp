// Runs a program's code on a vector of paths: for values, for slopes along a fibre, and backwards.
#pragma once

#include "pricing/own/kernels/staying.hpp"

namespace coarea::detail::COAREA_TARGET {

class Interpreter {
 public:
  Interpreter(const Program& program, Registers& registers, Paths& paths)
      : value_(registers.value.data()),
        slope_(registers.slope.data()),
        adjoint_(registers.adjoint.data()),
        staying_(program.assets, registers, paths) {}

  /// Returns the total of the payments, and adds each to its date in `by_date`, if given.
  Batch run(const Code& code, Batch* by_date = nullptr) const {
    const Input* inputs = code.inputs.data();
    Batch* value = value_;
    Batch total(0);
    for (const Operation& op : code.operations) {
      const Input* in = inputs + op.first;
      const Input* end = inputs + op.last;
      const Batch a = value[in->source];
      Batch result = a;
      switch (op.kind) {
        case Kind::linear:
          result = fma(Batch(in->number), a, Batch(op.number));
          while (++in != end) result = fma(Batch(in->number), value[in->source], result);
          break;
        case Kind::exp:
          result = exp(a);
          break;
        case Kind::log:
          result = log(positive(a));
          break;
        case Kind::power:
          result = only(a > 0.0, exp(op.number * log(positive(a))));
          break;
        case Kind::maximum:
          result += in->number;
          while (++in != end) result = max(result, value[in->source] + in->number);
          break;
        case Kind::minimum:
          result += in->number;
          while (++in != end) result = min(result, value[in->source] + in->number);
          break;
        case Kind::times:
          result *= value[in[1].source];
          break;
        case Kind::ratio:
          result /= nonzero(value[in[1].source]);
          break;
        case Kind::choice:
          result = (a & value[in[1].source]) | (~a & value[in[2].source]);
          break;
        case Kind::stay:
          result = staying_.chance(op, in);
          break;
        case Kind::above:
          result = only(a >= op.number, as_batch(~Word(0)));
          break;
        case Kind::both:
          result &= value[in[1].source];
          break;
        case Kind::either:
          result |= value[in[1].source];
          break;
        case Kind::unless:
          result &= ~value[in[1].source];
          break;
        case Kind::pay:
          result = op.number * (a & value[in[1].source]);
          total += result;
          if (by_date != nullptr) by_date[op.out] += result;
          continue;
      }
      value[op.out] = result;
    }
    return total;
  }

  /// After `run`, on a statistic.
  void find_slopes(const Code& code) const {
    for (const Operation& op : code.operations) {
      if (op.is_event()) continue;
      Batch slope(0);
      for_each_derivative(code, op, [&](Register source, Batch derivative) {
        slope = fma(derivative, slope_[source], slope);
      });
      slope_[op.out] = slope;
    }
  }

  /// After `run`. Sets the adjoints of the code's registers to zero, but not those of the prices.
  void clear_adjoints(const Code& code) const {
    for (const Operation& op : code.operations) {
      if (op.kind < Kind::above) adjoint_[op.out] = Batch(0);
    }
  }

  /// Passes the adjoints back to the prices, with `weight` as that of the payments' total. Second
  /// derivatives in today's prices, which only a bridge has, go to the row's gamma.
  void differentiate(const Code& code, Batch weight, const Row& row) const {
    for (std::size_t i = code.operations.size(); i-- > 0;) {
      const Operation& op = code.operations[i];
      const Input* in = &code.inputs[op.first];
      if (op.kind == Kind::pay) {
        adjoint_[in[1].source] += value_[in[0].source] & (op.number * weight);
      } else if (op.kind == Kind::stay) {
        staying_.differentiate(op, in, value_[op.out] * adjoint_[op.out], row);
      } else if (!op.is_event()) {
        const Batch by_result = adjoint_[op.out];
        for_each_derivative(code, op, [&](Register source, Batch derivative) {
          adjoint_[source] = fma(derivative, by_result, adjoint_[source]);
        });
      }
    }
  }

  /// After `run`: visits each input of an operation with the result's derivative in it.
  template <class Visit>
  COAREA_INLINE void for_each_derivative(const Code& code, const Code::Operation& op,
                                         Visit visit) const {
    const Input* in = &code.inputs[op.first];
    const Input* end = in + (op.last - op.first);
    const Batch result = value_[op.out];
    if (op.kind == Kind::linear) {
      for (; in != end; ++in) visit(in->source, Batch(in->number));
    } else if (op.kind == Kind::exp) {
      visit(in->source, result);
    } else if (op.kind == Kind::log) {
      visit(in->source, 1.0 / positive(value_[in->source]));
    } else if (op.kind == Kind::power) {
      visit(in->source, op.number * result / positive(value_[in->source]));
    } else if (op.kind == Kind::times) {
      visit(in[0].source, value_[in[1].source]);
      visit(in[1].source, value_[in[0].source]);
    } else if (op.kind == Kind::ratio) {
      const Batch inverse = 1.0 / nonzero(value_[in[1].source]);
      visit(in[0].source, inverse);
      visit(in[1].source, -result * inverse);
    } else if (op.kind == Kind::choice) {
      visit(in[1].source, value_[in->source] & Batch(1));
      visit(in[2].source, ~value_[in->source] & Batch(1));
    } else {
      // The first input wins a tie.
      for (Batch unclaimed(1); in != end; ++in) {
        const Batch claimed = only(value_[in->source] + in->number == result, unclaimed);
        unclaimed -= claimed;
        visit(in->source, claimed);
      }
    }
  }

 private:
  using Input = Code::Input;
  using Kind = Code::Kind;
  using Operation = Code::Operation;

  // A quotient that is not chosen must stay finite, since it is multiplied by zero.
  COAREA_INLINE static Batch nonzero(Batch divisor) {
    return select(abs(divisor) > 1e-60, divisor, Batch(1e-60));
  }
  COAREA_INLINE static Batch positive(Batch x) { return max(x, Batch(1e-150)); }

  Batch* value_;
  Batch* slope_;
  Batch* adjoint_;
  Staying staying_;
};

}  // namespace coarea::detail::COAREA_TARGET
