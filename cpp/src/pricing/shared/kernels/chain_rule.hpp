// From a value's derivatives in the nodes to those in the steps, and on to each parameter's Greek.
#pragma once

#include "pricing/shared/kernels/fibre.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class ChainRule {
 public:
  ChainRule(const SharedPlan& plan, const Steps<C>& steps, const Fibre<C>& fibre)
      : plan_(plan),
        steps_(steps),
        fibre_(fibre),
        assets_(plan.graph.assets),
        motions_(mixed ? 0 : parameter_count * steps.size),
        total_slopes_(plan.early_calls ? parameter_count * assets_ : 0) {
    if constexpr (!mixed) {
      for (const Parameter p : all_parameters) {
        for (std::size_t i = 0; i < steps.size && plan.wanted[p]; ++i)
          motions_[p * steps.size + i] = motion_of(p, i);
        for (std::size_t i = 0; i < steps.slopes[p].extent && plan.early_calls; ++i)
          total_slopes_[p * assets_ + i % assets_] += steps.slopes[p].mean[i];
      }
    }
  }

  /// Adds one asset's part of the wanted Greeks to the row. Returns the adjoint's total. Where
  /// `first_variance` is given, theta takes it as the derivative in the first step's variance.
  Adjoint::Entry add_greeks(const Batch* normals, const Adjoint& adjoint, std::size_t asset,
                            const Row& row, const Batch* first_variance = nullptr) const {
    Adjoint::Entry total = add_later_steps(normals, adjoint, asset, row);
    total += adjoint[asset];
    for (const Parameter p : all_parameters) {
      if (!plan_.wanted[p]) continue;
      Batch& greek = row.by(p, asset);
      if (p == by_theta && first_variance != nullptr) {
        greek += steps_.slopes[p].mean[asset] * total.level +
                 steps_.slopes[p].variance[asset] * *first_variance;
      } else {
        greek = with_step(greek, p, asset, normals[asset], total);
      }
    }
    return total;
  }

  /// Adds a derivative that is the same in the mean of each of an asset's steps, all fixed.
  void add_by_every_mean(std::size_t asset, Batch derivative, const Row& row,
                         StepSums& sums) const {
    row.delta(asset) += derivative;
    for (const Parameter p : all_parameters) {
      if (plan_.wanted[p]) row.by(p, asset) += derivative * total_slopes_[p * assets_ + asset];
    }
    for (std::size_t i = asset; i < steps_.size && plan_.risk.has_steps(); i += assets_)
      sums.add_step(i, derivative, Batch(0));
  }

  /// What the steps' slides add to theta.
  [[nodiscard]] Batch slide(const Batch* normals, const Adjoint& adjoint) const {
    const auto& slides = steps_.slides;
    Batch sum(0);
    for (std::size_t k = 0; k < slides.extent; ++k) {
      const Motion before(slides.mean[k], slides.before[k] * steps_.inverse_sd[k],
                          fibre_.direction[k]);
      const Motion after(C(0.0), slides.after[k] * steps_.inverse_sd[k + 1],
                         fibre_.direction[k + 1]);
      sum = with_motion(sum, before, normals[k], adjoint[k]);
      sum = with_motion(sum, after, normals[k + 1], adjoint[k]);
    }
    return sum;
  }

  /// Adds the derivatives in each step's mean and variance, and in the correlation.
  void add_sums(const Batch* normals, const Adjoint& adjoint, StepSums& sums) const {
    Adjoint::Entry later[max_assets];
    Batch by_normal[max_assets], along[max_assets], direction[max_assets];
    for (std::size_t asset = 0; asset < assets_; ++asset) later[asset] = Adjoint::Entry(0);
    for (std::size_t first = steps_.size; first > 0;) {
      first -= assets_;
      for (std::size_t asset = 0, i = first; asset < assets_; ++asset, ++i) {
        later[asset] += adjoint[i];
        // On the fibre the normals are N + direction (t - z).
        const Batch level = later[asset].level;
        const Batch moment = fnma(fibre_.z, level, later[asset].slope);
        direction[asset] = Batch(fibre_.direction[i]);
        by_normal[asset] = steps_.sd[i] * level;
        along[asset] = steps_.sd[i] * moment;
        if (plan_.risk.has_steps())
          sums.add_step(
              i, level,
              (level * normals[i] + moment * direction[asset]) * (0.5 * steps_.inverse_sd[i]));
      }
      if (!plan_.risk.has_correlation()) continue;
      sums.add_correlation(by_normal, normals + first);
      sums.add_correlation(along, direction);
    }
  }

 private:
  static constexpr bool mixed = Fibre<C>::mixed;

  /// A step's derivative in a parameter, at the fibre's point t, is mean + sd N + tilt (t - z).
  struct Motion {
    C mean;
    C sd;
    C tilt;

    Motion() = default;
    explicit Motion(double value) : mean(value), sd(value), tilt(value) {}
    COAREA_INLINE Motion(C by_mean, C by_sd, C direction)
        : mean(by_mean), sd(by_sd), tilt(by_sd * direction) {}
  };

  [[nodiscard]] COAREA_INLINE Motion motion_of(Parameter p, std::size_t i) const {
    const auto& slopes = steps_.slopes[p];
    return {slopes.mean[i], slopes.variance[i] * (0.5 * steps_.inverse_sd[i]), fibre_.direction[i]};
  }

  // `later` is the adjoint's total over the step's date and the later ones.
  [[nodiscard]] COAREA_INLINE Batch with_step(Batch greek, Parameter p, std::size_t i, Batch normal,
                                              const Adjoint::Entry& later) const {
    if constexpr (mixed) {
      return with_motion(greek, motion_of(p, i), normal, later);
    } else {
      return with_motion(greek, motions_[p * steps_.size + i], normal, later);
    }
  }

  [[nodiscard]] COAREA_INLINE Batch with_motion(Batch greek, const Motion& motion, Batch normal,
                                                const Adjoint::Entry& later) const {
    greek = fma(motion.tilt, fnma(fibre_.z, later.level, later.slope), greek);
    return fma(fma(motion.sd, normal, motion.mean), later.level, greek);
  }

  // Every step but the first, for the parameters that move them.
  Adjoint::Entry add_later_steps(const Batch* normals, const Adjoint& adjoint, std::size_t asset,
                                 const Row& row) const {
    Parameter moving[parameter_count];
    std::size_t count = 0;
    for (const Parameter p : all_parameters) {
      if (plan_.wanted[p] && steps_.slopes[p].extent > assets_) moving[count++] = p;
    }
    if (count == 0) return adjoint.total(asset + assets_);
    if (count == 1) return sweep<1>(moving, normals, adjoint, asset, row);
    if (count == 2) return sweep<2>(moving, normals, adjoint, asset, row);
    if (count == 3) return sweep<3>(moving, normals, adjoint, asset, row);
    return sweep<parameter_count>(moving, normals, adjoint, asset, row);
  }

  // The count is a constant, so that the loop has no branches.
  template <std::size_t Count>
  Adjoint::Entry sweep(const Parameter* parameters, const Batch* normals, const Adjoint& adjoint,
                       std::size_t asset, const Row& row) const {
    Adjoint::Entry later(0);
    Batch greeks[Count];
#pragma GCC unroll 4
    for (Batch& greek : greeks) greek = Batch(0);
    for (std::size_t i = steps_.size - assets_ + asset; i > asset; i -= assets_) {
      later += adjoint[i];
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Count; ++j)
        greeks[j] = with_step(greeks[j], parameters[j], i, normals[i], later);
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Count; ++j) row.by(parameters[j], asset) += greeks[j];
    return {later.level, later.slope};  // a copy, or the loop would add in memory
  }

  const SharedPlan& plan_;
  const Steps<C>& steps_;
  const Fibre<C>& fibre_;
  std::size_t assets_;
  Buffer<Motion> motions_;       // where all paths share them
  Buffer<double> total_slopes_;  // of the last log-prices' means, by parameter and asset
};

}  // namespace coarea::detail::COAREA_TARGET
