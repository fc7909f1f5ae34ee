// Amounts with a maximum or minimum, at one point of the fibre.
#pragma once

#include "pricing/shared/kernels/adjoint.hpp"
#include "pricing/shared/kernels/claim.hpp"
#include "pricing/shared/kernels/line.hpp"

namespace coarea::detail::COAREA_TARGET {

class KinkedAmount {
 public:
  using Tape = std::vector<Graph::Operation>;

  explicit KinkedAmount(const Graph& graph)
      : values_(graph.longest_kinked), derivatives_(graph.longest_kinked) {}

  template <class C>
  Batch evaluate(const Tape& tape, const Line<C>& line, Batch z) {
    for (std::size_t i = 0; i < tape.size(); ++i) {
      const auto& [kind, node, constant, inputs] = tape[i];
      Batch value = kind == Kind::node  ? line.price(node, z)
                    : kind == Kind::sum ? Batch(constant)
                                        : values_[inputs[0].index];
      for (const auto& [input, weight] : inputs) {
        const Batch x = values_[input];
        value = kind == Kind::sum       ? value + weight * x
                : kind == Kind::maximum ? max(value, x)
                                        : min(value, x);
      }
      values_[i] = value;
    }
    return values_[tape.size() - 1];
  }

  /// Adds `scale` times the derivatives of the last evaluation. Each step feeds just one other.
  void differentiate(const Tape& tape, Batch scale, Batch z, Adjoint& adjoint) {
    derivatives_[tape.size() - 1] = scale;
    for (std::size_t i = tape.size(); i-- > 0;) {
      const auto& [kind, node, constant, inputs] = tape[i];
      Batch unclaimed = derivatives_[i];
      if (kind == Kind::node) adjoint.add(node, unclaimed * values_[i], z);
      for (const auto& [input, weight] : inputs) {
        if (kind == Kind::sum) {
          derivatives_[input] = weight * unclaimed;
        } else {
          derivatives_[input] = claim(values_[input] == values_[i], unclaimed);
        }
      }
    }
  }

 private:
  using Kind = Graph::Operation::Kind;

  Buffer<Batch> values_;
  Buffer<Batch> derivatives_;
};

}  // namespace coarea::detail::COAREA_TARGET
