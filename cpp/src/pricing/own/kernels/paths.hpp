// What the own-fibre estimator asks of a model.
#pragma once

#include "pricing/kernels/row.hpp"
#include "pricing/own/terms.hpp"
#include "random/variates.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A program's registers for one vector of paths. The log-prices come first.
struct Registers {
  explicit Registers(const Program& program)
      : value(program.jump_registers()), slope(program.registers()), adjoint(program.registers()) {
    for (std::size_t asset = 0; asset < program.assets; ++asset)
      value[asset] = Batch(program.resting[asset]);
    value[program.always] = as_batch(~Word(0));
    value[program.one] = Batch(1);
  }

  Buffer<Batch> value;
  Buffer<Batch> slope;    // along the fibre
  Buffer<Batch> adjoint;  // the term's derivative in each
};

/// One asset's step, by step × assets + asset, between two log-prices that may be infinite.
struct Bridged {
  [[nodiscard]] COAREA_INLINE Mask is_nearer_to_lower(Batch start, Batch end) const {
    const Batch middle = 0.5 * (start + end);
    return middle - lower < upper - middle;
  }

  std::size_t index;
  double lower;
  double upper;
};

/// The variance of a Brownian bridge that is as likely to stay between them as the path is, and its
/// derivatives in the log-prices at the step's ends.
struct BridgeVariance {
  Batch value;
  Batch by_start{0};
  Batch by_end{0};
  Batch by_start_twice{0};
};

/// Turns correlated normals into log-prices, and derivatives in those into Greeks. A place on the
/// fibre is given as its `shift` in z from the sampled normals.
class Paths {
 public:
  Paths(const Plan& plan, Registers& registers)
      : plan_(plan),
        assets_(plan.dynamics.assets()),
        size_(plan.timeline.steps() * assets_),
        value_(registers.value.data() + assets_),
        slope_(registers.slope.data() + assets_),
        adjoint_(registers.adjoint.data() + assets_),
        from_today_(registers.value.data()),
        todays_adjoint_(registers.adjoint.data()) {}
  Paths(const Paths&) = delete;
  Paths& operator=(const Paths&) = delete;
  virtual ~Paths() = default;

  /// Whether log-prices are linear in the normals.
  [[nodiscard]] virtual bool straight() const = 0;
  /// Starts a block, whose sums are these.
  virtual void open(double* /*sums*/) {}
  /// Starts a term.
  virtual void take(const Recipe& recipe) = 0;
  /// Starts a vector of paths: draws any mixing variables, and returns their likelihood ratio.
  virtual Batch mix(const Batch* /*drivers*/, Generator& /*generator*/) { return Batch(1); }
  /// See Mixing::vary.
  virtual double vary(Parameter /*parameter*/, int /*variant*/, Generator& /*generator*/) {
    return 0;
  }

  /// Sets every log-price.
  virtual void walk(const Batch* normals) = 0;

  /// Returns the z of the sampled normals. Call it before `trace`.
  virtual Batch enter(const Batch* normals) = 0;
  /// Sets the log-prices that the boundary reads, and their slopes.
  virtual void trace(const Batch* normals, Batch shift) = 0;
  /// Moves the normals to a place very near the last one traced, and sets every log-price there.
  virtual void settle(Batch* normals, Batch shift) = 0;

  /// Once the step's log-prices are set.
  virtual BridgeVariance variance(const Bridged& step) = 0;
  /// Adds a derivative in the log of that variance, with the log-prices held.
  virtual void add_by_log_variance(const Bridged& step, Batch derivative, const Row& row) = 0;

  /// From the adjoints of the log-prices, adds to the row and the sums. Gamma is in the log-spots.
  virtual void differentiate(const Batch* normals, const Row& row) = 0;

 protected:
  const Plan& plan_;
  std::size_t assets_;
  std::size_t size_;
  // By step × assets + asset; today's are just before them.
  Batch* value_;
  Batch* slope_;
  Batch* adjoint_;
  const Batch* from_today_;  // by that same index, the log-price at the step's start
  const Batch* todays_adjoint_;
};

}  // namespace coarea::detail::COAREA_TARGET
