// The straight fibre through a sample of conditionally normal steps, and the chain rule along it.
#pragma once

#include "estimators/kernels/row.hpp"
#include "models/kernels/steps.hpp"
#include "runtime/limits.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Σ weights[j] values[j], for a count of at least one.
COAREA_INLINE Batch combination(const double* weights, const Batch* values, std::size_t count) {
  Batch sum = weights[0] * values[0];
  for (std::size_t j = 1; j < count; ++j) sum += weights[j] * values[j];
  return sum;
}

/// out = matrix × in, for each step's vector over the assets.
inline void apply_by_step(const std::vector<double>& matrix, std::size_t assets, std::size_t size,
                          const Batch* in, Batch* out) {
  for (std::size_t first = 0; first < size; first += assets) {
    for (std::size_t i = 0; i < assets; ++i)
      out[first + i] = combination(&matrix[i * assets], in + first, assets);
  }
}

template <class C>
class Fibre {
 public:
  static constexpr bool mixed = !std::is_same_v<C, double>;

  Fibre(const Plan& plan, const Steps<C>& steps, Line<C>& line)
      : direction(steps.size),
        plan_(plan),
        steps_(steps),
        line_(line),
        assets_(plan.graph.assets),
        tilt_(steps.size) {
    for (std::size_t i = 0; i < steps.size; ++i) {
      direction[i] = C(plan.aim.direction[i]);
      tilt_[i] = plan.aim.direction[i] / std::sqrt(plan.dynamics.typical_variance[i]);
    }
    if constexpr (!mixed) set_slopes();
  }

  /// Lays the line through the path of these correlated normals, and finds the path's own z.
  void lay(const Batch* normals) {
    if constexpr (mixed) {
      follow_deviations();
      set_slopes();
    }
    z = plan_.price_basis.held > 0 ? Batch(0) : coordinate(normals);
    if (assets_ == 1) return set_levels<1>(normals);
    set_levels<max_assets>(normals);
  }

  /// The chain rule from one asset's nodes to its steps, and on to the wanted parameters' Greeks,
  /// which are added to the row. Returns the adjoint's total. Where `first_variance` is given,
  /// theta takes it as the derivative in the first step's variance.
  Adjoint::Entry add_greeks(const Batch* normals, const Adjoint& adjoint, std::size_t asset,
                            const Row& row, const Batch* first_variance = nullptr) const {
    Parameter lasting[parameter_count];
    std::size_t count = 0;
    for (const Parameter p : all_parameters) {
      if (plan_.wanted[p] && steps_.slopes[p].extent > assets_) lasting[count++] = p;
    }
    Adjoint::Entry later = count == 0   ? adjoint.total(asset + assets_)
                           : count == 1 ? add_later_steps<1>(lasting, normals, adjoint, asset, row)
                           : count == 2 ? add_later_steps<2>(lasting, normals, adjoint, asset, row)
                           : count == 3 ? add_later_steps<3>(lasting, normals, adjoint, asset, row)
                                        : add_later_steps<4>(lasting, normals, adjoint, asset, row);
    later += adjoint[asset];
    const Batch pathwise = by_variance(asset, normals[asset], later);
    for (const Parameter p : all_parameters) {
      if (!plan_.wanted[p]) continue;
      const bool given = p == by_theta && first_variance != nullptr;
      row.by(p, asset) += steps_.slopes[p].mean[asset] * later.level +
                          steps_.slopes[p].variance[asset] * (given ? *first_variance : pathwise);
    }
    return later;
  }

  /// z is this times the normals.
  [[nodiscard]] const C* dual() const {
    if constexpr (mixed) {
      return direction.data();
    } else {
      return plan_.aim.dual.data();
    }
  }

  Buffer<C> direction;
  Batch z{0};

 private:
  // With room for one asset, its log-price stays in a register.
  template <std::size_t Room>
  void set_levels(const Batch* normals) {
    const std::size_t assets = Room == 1 ? 1 : assets_;
    const Batch along = z;
    Batch* level = line_.level.data();
    const C* slope = line_.slope.data();
    const C* mean = steps_.mean.data();
    const C* sd = steps_.sd.data();
    Batch y[Room];
    for (std::size_t asset = 0; asset < assets; ++asset)
      y[asset] = Batch(plan_.dynamics.log_spot[asset]);
    for (std::size_t i = 0, size = steps_.size; i < size;) {
      for (std::size_t asset = 0; asset < assets; ++asset, ++i) {
        y[asset] += mean[i] + sd[i] * normals[i];
        level[i] = y[asset] - slope[i] * along;
      }
    }
  }

  // The derivative in a step's variance, from the adjoint's total over that date and the later
  // ones.
  [[nodiscard]] COAREA_INLINE Batch by_variance(std::size_t i, Batch normal,
                                                const Adjoint::Entry& later) const {
    const Batch by_sd = normal * later.level + direction[i] * fnma(z, later.level, later.slope);
    return by_sd * (0.5 * steps_.inverse_sd[i]);
  }

  // Every step but the first. The count is a constant, so that the loop has no branches.
  template <std::size_t Count>
  Adjoint::Entry add_later_steps(const Parameter* parameters, const Batch* normals,
                                 const Adjoint& adjoint, std::size_t asset, const Row& row) const {
    Adjoint::Entry later(0);
    Batch greeks[Count];
#pragma GCC unroll 4
    for (Batch& greek : greeks) greek = Batch(0);
    for (std::size_t i = steps_.size - assets_ + asset; i > asset; i -= assets_) {
      later += adjoint[i];
      const Batch through_variance = by_variance(i, normals[i], later);
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Count; ++j) {
        const auto& slopes = steps_.slopes[parameters[j]];
        greeks[j] += slopes.mean[i] * later.level + slopes.variance[i] * through_variance;
      }
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Count; ++j) row.by(parameters[j], asset) += greeks[j];
    return later;
  }

  // Two sums, so that each addition does not wait for the last.
  [[nodiscard]] Batch coordinate(const Batch* normals) const {
    const C* weights = dual();
    const std::size_t size = steps_.size;
    Batch even = size % 2 == 0 ? Batch(0) : weights[size - 1] * normals[size - 1];
    Batch odd(0);
    for (std::size_t i = 1; i < size; i += 2) {
      even += weights[i - 1] * normals[i - 1];
      odd += weights[i] * normals[i];
    }
    return even + odd;
  }

  // A step with more variance on this path takes more of the fibre. There is one asset here.
  void follow_deviations() {
    C square(0.0);
    for (std::size_t i = 0; i < steps_.size; ++i) {
      direction[i] = tilt_[i] * steps_.sd[i];
      square += direction[i] * direction[i];
    }
    const C scale = 1.0 / sqrt(square);
    for (std::size_t i = 0; i < steps_.size; ++i) direction[i] *= scale;
  }

  void set_slopes() {
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      C slope(0.0);
      for (std::size_t i = asset; i < steps_.size; i += assets_) {
        slope += steps_.sd[i] * direction[i];
        line_.slope[i] = slope;
        line_.inverse_slope[i] = 1.0 / slope;
      }
    }
  }

  const Plan& plan_;
  const Steps<C>& steps_;
  Line<C>& line_;
  std::size_t assets_;
  Buffer<double> tilt_;
};

}  // namespace coarea::detail::COAREA_TARGET
