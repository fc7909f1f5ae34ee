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
        adjoint_(registers.adjoint.data() + assets_) {}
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

  /// A log-price that ends a path, and 1 or -1 as the paths lie above or below it.
  struct Bound {
    Batch level;
    Batch inwards;
  };
  /// The variance of one asset's step near a bound, and a derivative in it.
  virtual Batch variance(std::size_t step, const Bound& bound) = 0;
  virtual void add_by_variance(std::size_t step, const Bound& bound, Batch derivative) = 0;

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
};

}  // namespace coarea::detail::COAREA_TARGET
