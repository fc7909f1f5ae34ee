#pragma once

#include "models/dynamics.hpp"
#include "random/variates.hpp"

namespace coarea::detail::COAREA_TARGET {

inline constexpr Parameter all_parameters[] = {by_vol, by_rate, by_theta, by_maturity};

/// A change of one parameter. Only the volatility belongs to one asset.
struct Shift {
  Parameter parameter = by_vol;
  std::size_t asset = 0;
  double size = 0;
};

/// Which derivatives a run needs.
using Wanted = std::array<bool, parameter_count>;

/// Each step's normal law and its derivatives. `C` is double where all paths share them, and Batch
/// where mixing variables set them.
template <class C>
struct Steps {
  struct Slopes {
    explicit Slopes(std::size_t size) : mean(size), variance(size) {}
    Buffer<C> mean;
    Buffer<C> variance;
    std::size_t extent = 0;  // entries from here on are zero
  };

  /// A further part of theta, for one asset. Date k's log-price alone moves by
  /// mean + before × N_k / sd_k + after × N_{k+1} / sd_{k+1}.
  struct Slides {
    explicit Slides(std::size_t size) : mean(size), before(size), after(size) {}
    Buffer<C> mean;
    Buffer<C> before;
    Buffer<C> after;
    std::size_t extent = 0;
  };

  explicit Steps(const Dynamics& dynamics)
      : size(dynamics.mean.value.size()),
        mean(size),
        sd(size),
        inverse_sd(size),
        slopes{Slopes(size), Slopes(size), Slopes(size), Slopes(size)},
        slides(dynamics.focus.near_date) {
    for (std::size_t i = 0; i < size; ++i)
      set(i, C(dynamics.mean.value[i]), C(dynamics.variance.value[i]));
    for (std::size_t p = 0; p < parameter_count; ++p) {
      slopes[p].extent = p == by_theta ? dynamics.assets() : size;
      for (std::size_t i = 0; i < size; ++i) {
        slopes[p].mean[i] = C(dynamics.mean.slope[p][i]);
        slopes[p].variance[i] = C(dynamics.variance.slope[p][i]);
      }
    }
  }

  COAREA_INLINE void set(std::size_t i, C step_mean, C variance) {
    mean[i] = step_mean;
    sd[i] = sqrt(variance);
    inverse_sd[i] = 1.0 / sd[i];
  }

  std::size_t size;
  Buffer<C> mean;
  Buffer<C> sd;
  Buffer<C> inverse_sd;
  Slopes slopes[parameter_count];
  Slides slides;
};

/// Draws the mixing variables of one asset.
class Mixing {
 public:
  Mixing(const Dynamics& dynamics, const Timeline& timeline, const Wanted& wanted)
      : dynamics_(dynamics), timeline_(timeline), wanted_(wanted) {}
  Mixing(const Mixing&) = delete;
  Mixing& operator=(const Mixing&) = delete;
  virtual ~Mixing() = default;

  virtual void draw(const Batch* drivers, Generator& generator, Steps<Batch>& steps) = 0;

  /// What no slope can express, such as the odds of a jump, comes from variants of the last draw.
  /// This sets the steps to one and returns its weight, or 0 past the last. The Greek gains the
  /// weight times the change in value.
  virtual double vary(Parameter /*parameter*/, int /*variant*/, Generator& /*generator*/,
                      Steps<Batch>& /*steps*/) {
    return 0;
  }

  /// The likelihood ratio of the last draw, where rare values are drawn more often than their due.
  /// It multiplies every output of the path, those of its variants too.
  Batch weight{1};
  /// A step's whole variance, with the part that the mixing variables put into its mean, is this
  /// times sd². The same goes for its slopes.
  double whole_variance_ratio = 1;
  /// How much the variance a year rises with the log-price, within a step.
  double variance_lean = 0;

 protected:
  /// These add the mixing's part to the fixed one.
  COAREA_INLINE void set(Steps<Batch>& steps, std::size_t k, Batch mean, Batch variance) const {
    steps.set(k, mean + dynamics_.mean.value[k], variance + dynamics_.variance.value[k]);
  }
  COAREA_INLINE void set_slope(Steps<Batch>& steps, Parameter p, std::size_t k, Batch mean,
                               Batch variance) const {
    steps.slopes[p].mean[k] = mean + dynamics_.mean.slope[p][k];
    steps.slopes[p].variance[k] = variance + dynamics_.variance.slope[p][k];
  }

  const Dynamics& dynamics_;
  const Timeline& timeline_;
  Wanted wanted_;
};

/// Its `Type` is the Mixing that draws one of the kinds in MixingKind.
template <class Kind>
struct KernelOf;

}  // namespace coarea::detail::COAREA_TARGET
