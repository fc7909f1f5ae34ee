// The straight fibre through a sample of conditionally normal steps, and the chain rule along it.
#pragma once

#include "estimators/kernels/row.hpp"
#include "models/kernels/steps.hpp"

namespace coarea::detail::COAREA_TARGET {

/// out = matrix × in, for each step's vector over the assets.
template <class T>
void apply_by_step(const std::vector<double>& matrix, std::size_t assets, std::size_t size,
                   const T* in, T* out) {
  for (std::size_t first = 0; first < size; first += assets) {
    for (std::size_t i = 0; i < assets; ++i) {
      T sum = matrix[i * assets] * in[first];
      for (std::size_t j = 1; j < assets; ++j) sum += matrix[i * assets + j] * in[first + j];
      out[first + i] = sum;
    }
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
    Batch along(0);
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch y(plan_.dynamics.log_spot[asset]);
      for (std::size_t i = asset; i < steps_.size; i += assets_) {
        y += steps_.mean[i] + steps_.sd[i] * normals[i];
        line_.level[i] = y;
        if constexpr (mixed) {
          along += direction[i] * normals[i];
        } else {
          along += plan_.aim.dual[i] * normals[i];
        }
      }
    }
    for (std::size_t i = 0; i < steps_.size; ++i) line_.level[i] -= line_.slope[i] * along;
    z = along;
  }

  /// Turns derivatives in the nodes into derivatives in the steps, in place: `level` then holds
  /// those in each step's mean, and `slope` those in its variance.
  void to_steps(const Batch* normals, Adjoint& adjoint) const {
    const Batch along = z;
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch by_level(0);
      Batch by_slope(0);
      for (std::size_t i = steps_.size + asset; i > asset;) {
        i -= assets_;
        by_level += adjoint.level[i];
        by_slope += adjoint.slope[i];
        const Batch by_sd = normals[i] * by_level + direction[i] * fnma(along, by_level, by_slope);
        adjoint.level[i] = by_level;
        adjoint.slope[i] = by_sd * (0.5 * steps_.inverse_sd[i]);
      }
    }
  }

  /// Adds one parameter's Greek from derivatives in the steps.
  void add_greek(Parameter p, const Adjoint& by_step, const Row& row) const {
    if (!plan_.wanted[p]) return;
    const auto& slopes = steps_.slopes[p];
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch through_mean(0);
      Batch through_variance(0);
      for (std::size_t i = asset; i < slopes.extent; i += assets_) {
        through_mean += slopes.mean[i] * by_step.level[i];
        through_variance += slopes.variance[i] * by_step.slope[i];
      }
      row.by(p, asset) += through_mean + through_variance;
    }
  }

  Buffer<C> direction;
  Batch z{0};

 private:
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
