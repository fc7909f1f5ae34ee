#pragma once

#include <cstddef>
#include <vector>

#include "base/tape.hpp"
#include "market/local_surface.hpp"
#include "market/taped_forward.hpp"
#include "models/market_risk.hpp"

namespace coarea::detail {

/// One asset's forward and local volatility, as functions of the inputs whose risk is wanted.
class AssetMarket {
 public:
  /// The log of a piece's volatility at x is its basis's spline of `log_vol`, at x + shift.
  struct TapedPiece {
    /// Tells the tape where two adjoints are: that of a shift in the spline's argument u, and the
    /// same weighted by u. Spreading the knots by ε moves u by ε (shift - u).
    void output_argument(Tape& tape, const Taped& own_shift, std::size_t by_shift,
                         std::size_t moment) const {
      tape.output(own_shift + shift.value * spread, by_shift);
      tape.output(-1.0 * spread, moment);
    }

    Taped shift;
    /// A number that is 0: the log of a factor on the knots' distances from x = 0.
    Taped spread;
    std::vector<Taped> log_vol;
  };

  /// Without a tape, everything is a constant.
  AssetMarket(const LocalSurface& surface, Tape* tape, const WantedRisk& wanted);

  [[nodiscard]] const LocalSurface& surface() const { return surface_; }
  [[nodiscard]] const std::vector<CashDividend>& drops() const { return forward_.drops(); }
  /// A number that is 0, whose adjoint is theta_maturity.
  [[nodiscard]] const Taped& stretch() const { return stretch_; }

  /// The growth of the forward up to this time, with no cash dividends or decrement.
  [[nodiscard]] Taped log_growth(const Taped& time) const;
  /// The log of the price that x is measured from, once so many drops have been paid.
  [[nodiscard]] Taped log_reference(const Taped& time, std::size_t paid) const;
  /// A drop as a share of that price just before.
  [[nodiscard]] const Taped& drop_share(std::size_t drop) const { return drop_shares_[drop]; }
  [[nodiscard]] const TapedPiece& piece(std::size_t index) const { return pieces_[index]; }

  /// Adds the adjoints of the tape's inputs to a risk whose assets so far are complete. Those of
  /// a fit's pieces pass through its adjoint, which takes a few sweeps of its forward equation.
  void add_risk(const std::vector<double>& by_input, MarketRisk& risk) const;

 private:
  [[nodiscard]] bool is_fitted() const;
  /// A coefficient of a surface that is not fitted.
  [[nodiscard]] Taped moving_with_vols(double log_vol, std::size_t piece) const;

  const LocalSurface& surface_;
  bool refits_;
  // The tape's inputs, in order. Each has its number, wanted or not.
  Taped stretch_;
  std::vector<Taped> coefficients_;  // of all the pieces, then their spreads, then their offsets
  std::vector<Taped> vols_;
  TapedForward forward_;

  std::vector<Taped> drop_shares_;
  std::vector<TapedPiece> pieces_;
};

}  // namespace coarea::detail
