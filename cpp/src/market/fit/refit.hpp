// What refitting does to a value, by the implicit function theorem. At the fit the objective's
// gradient g is 0, so a value with the slope b in the shapes has the slope -λᵀ ∂g/∂θ in an input θ,
// where λ solves curvature × λ = b. One solve serves every input.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "market/fit/gauss_newton.hpp"
#include "market/local_surface.hpp"

namespace coarea::detail::fitting {

class Refit {
 public:
  /// The pieces of a surface that was stored may be another release's. They then move as those of
  /// today's fit do.
  explicit Refit(const LocalSurface& surface);

  /// As `LocalSurface::pull_back`.
  [[nodiscard]] std::vector<double> pull_back(const double* by_coefficient) const;

 private:
  /// The derivative in a coefficient of a stored piece passes to a part of the fit by `weights`.
  struct Transfer {
    std::size_t coefficient;
    std::size_t part;
    Shape weights;
  };
  /// The slope in θ of a linear function of time values, as a central difference of two.
  struct Slope {
    Reading up;
    Reading down;

    [[nodiscard]] double linear(const std::vector<double>& values) const {
      return up.linear(values) - down.linear(values);
    }
  };

  void match(const LocalSurface& surface, const std::vector<Piece>& fitted);
  void record_outputs();
  [[nodiscard]] Shapes by_part(const double* by_coefficient) const;

  Tape tape_;
  Evidence evidence_;
  Objective objective_;
  Shapes shapes_;
  std::optional<GaussNewton> near_;
  std::size_t parts_ = 0;
  std::vector<Transfer> transfers_;  // none if the pieces are the fit's own
  std::vector<Slope> by_moneyness_;  // of each quote's slope times its time value
  /// For each payment: the slope in its rescaling of the time values after it, and the adjoint of
  /// that slope's linear part.
  std::vector<std::vector<double>> values_by_rescale_;
  std::vector<std::vector<double>> adjoints_by_rescale_;
};

}  // namespace coarea::detail::fitting
