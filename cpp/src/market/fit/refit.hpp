// What refitting does to a value, by the implicit function theorem. At the fit the objective's
// gradient g is 0, so a value with the slope b in the shapes has the slope -λᵀ ∂g/∂θ in an input θ,
// where λ solves curvature × λ = b. One solve serves every input.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "market/fit/gauss_newton.hpp"
#include "market/fit/hold.hpp"
#include "market/fit/pieces.hpp"

namespace coarea::detail::fitting {

class Refit {
 public:
  /// Pieces that another release stored are not the least point. They are taken to be the fit of
  /// their own implied volatilities, and move as smoothly as they can to follow a change in those.
  explicit Refit(const LocalSurface& surface);

  /// As `LocalSurface::pull_back`.
  [[nodiscard]] std::vector<double> pull_back(const double* by_coefficient) const;
  /// For today's fit.
  [[nodiscard]] const Hold& hold() const { return *hold_; }
  [[nodiscard]] bool needs_holding() const { return need_to_hold_ > 0; }

 private:
  /// The slope in θ of a linear function of time values, as a central difference of two.
  struct Slope {
    Reading up;
    Reading down;

    [[nodiscard]] double linear(const std::vector<double>& values) const {
      return up.linear(values) - down.linear(values);
    }
  };

  void hold_misses(const double* by_coefficient, std::vector<double>& by_input) const;
  void record_outputs(const LocalSurface& surface);
  void record_payment(const Objective::Step& step);

  Tape tape_;
  Evidence evidence_;
  PieceShapes pieces_;
  Objective objective_;
  std::unique_ptr<GaussNewton> near_;
  std::size_t coefficients_ = 0;     // of all the pieces
  std::size_t stored_pieces_ = 0;    // none for today's fit
  Shapes gradient_by_grid_;          // its slope in the log of `finest_deviation`
  std::vector<Slope> by_moneyness_;  // of each quote's slope times its time value
  /// For each payment: the slope in its rescaling of the time values after it, and the adjoint of
  /// that slope's linear part.
  std::vector<std::vector<double>> values_by_rescale_;
  std::vector<std::vector<double>> adjoints_by_rescale_;
  std::size_t quotes_;
  std::unique_ptr<Hold> hold_;
  double need_to_hold_ = 0;
  // Unless that is 0, the held slopes in the spot and in all the quotes at once.
  Hold::Slope by_spot_;
  Hold::Slope by_rise_;
};

}  // namespace coarea::detail::fitting
