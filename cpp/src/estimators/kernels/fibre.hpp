// The straight fibre through a sample of conditionally normal steps, and the chain rule along it.
#pragma once

#include "estimators/kernels/row.hpp"
#include "models/kernels/steps.hpp"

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
    const Batch along = z = coordinate(normals);
    Batch* level = line_.level.data();
    const C* slope = line_.slope.data();
    const C* mean = steps_.mean.data();
    const C* sd = steps_.sd.data();
    for (std::size_t asset = 0, assets = assets_, size = steps_.size; asset < assets; ++asset) {
      Batch y(plan_.dynamics.log_spot[asset]);
      for (std::size_t i = asset; i < size; i += assets) {
        y += mean[i] + sd[i] * normals[i];
        level[i] = y - slope[i] * along;
      }
    }
  }

  /// The chain rule from one asset's nodes to its steps, and on to the wanted parameters' Greeks,
  /// which are added to the row. Returns the adjoint's total. Where `first_variance` is given,
  /// theta takes it as the derivative in the first step's variance.
  Adjoint::Entry add_greeks(const Batch* normals, const Adjoint& adjoint, std::size_t asset,
                            const Row& row, const Batch* first_variance = nullptr) const {
    std::size_t extents[parameter_count];
    for (const Parameter p : all_parameters) extents[p] = plan_.wanted[p] ? steps_.slopes[p].extent : 0;
    if (extents[0] + extents[1] + extents[2] + extents[3] == 0) return adjoint.total(asset);

    Adjoint::Entry later(0);
    Batch greeks[parameter_count] = {0.0, 0.0, 0.0, 0.0};
    for (std::size_t i = steps_.size + asset; i > asset;) {
      later += adjoint[i -= assets_];
      const Batch by_sd = normals[i] * later.level + direction[i] * fnma(z, later.level, later.slope);
      const Batch by_variance = by_sd * (0.5 * steps_.inverse_sd[i]);
#pragma GCC unroll 4
      for (std::size_t p = 0; p < parameter_count; ++p) {
        if (i >= extents[p]) continue;
        const bool given = p == by_theta && i == asset && first_variance != nullptr;
        greeks[p] += steps_.slopes[p].mean[i] * later.level +
                     steps_.slopes[p].variance[i] * (given ? *first_variance : by_variance);
      }
    }
#pragma GCC unroll 4
    for (const Parameter p : all_parameters) row.by(p, asset) += greeks[p];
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
