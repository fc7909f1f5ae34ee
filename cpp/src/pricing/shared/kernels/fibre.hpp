// The straight fibre through a sample of conditionally normal steps.
#pragma once

#include "market/limits.hpp"
#include "models/kernels/steps.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "pricing/kernels/row.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class Fibre {
 public:
  static constexpr bool mixed = !std::is_same_v<C, double>;

  Fibre(const SharedPlan& plan, const Steps<C>& steps, Line<C>& line)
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
    z = plan_.price_basis.integrated > 0 ? Batch(0) : coordinate(normals);
    with_room_for(assets_, [&](auto room) { set_levels<room>(normals); });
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
    const std::size_t assets = Room < max_assets ? Room : assets_;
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

  const SharedPlan& plan_;
  const Steps<C>& steps_;
  Line<C>& line_;
  std::size_t assets_;
  Buffer<double> tilt_;
};

}  // namespace coarea::detail::COAREA_TARGET
