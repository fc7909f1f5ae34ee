#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "base/tape.hpp"
#include "market/local_surface.hpp"
#include "models/market_risk.hpp"

namespace coarea::detail {

/// One asset's forward and local volatility, as functions of the inputs whose risk is wanted.
class AssetMarket {
 public:
  /// The log of a piece's volatility at x is its basis's spline of `log_vol`, at x + shift.
  struct TapedPiece {
    Taped shift;
    std::vector<Taped> log_vol;
  };

  /// Without a tape, everything is a constant.
  AssetMarket(const LocalSurface& surface, Tape* tape, const WantedRisk& wanted);

  [[nodiscard]] const LocalSurface& surface() const { return surface_; }
  [[nodiscard]] const std::vector<CashDividend>& drops() const { return drops_; }
  /// A number that is 0, whose adjoint is theta_maturity.
  [[nodiscard]] const Taped& stretch() const { return stretch_; }

  /// The growth of the forward up to this time, with no cash dividends.
  [[nodiscard]] Taped log_growth(const Taped& time) const;
  /// The log of the price that x is measured from, once so many drops have been paid.
  [[nodiscard]] Taped log_reference(const Taped& time, std::size_t paid) const;
  /// A drop as a share of that price just before.
  [[nodiscard]] const Taped& drop_share(std::size_t drop) const { return drop_shares_[drop]; }
  /// x after a drop. The fall to 0 is rounded over a share 1 / sharpness of the amount.
  [[nodiscard]] Taped dropped(const Taped& x, std::size_t drop, double sharpness) const;
  /// Recorded when first asked for.
  const TapedPiece& piece(std::size_t index);
  /// The square of a piece's volatility.
  [[nodiscard]] Taped variance_rate(std::size_t index, const Taped& x);

  /// Adds the adjoints of the tape's inputs to a risk whose assets so far are complete.
  void add_risk(const std::vector<double>& by_input, MarketRisk& risk) const;

 private:
  [[nodiscard]] Taped log_reference_at(double time) const;

  const LocalSurface& surface_;
  std::vector<CashDividend> drops_;
  // The inputs.
  std::vector<Taped> vols_;
  std::vector<Taped> rates_;
  std::vector<Taped> yields_;
  std::vector<Taped> amounts_;
  Taped spot_;
  Taped stretch_;

  std::vector<Taped> net_shares_;  // after each number of drops
  std::vector<Taped> drop_shares_;
  bool refits_ = false;
  std::vector<Taped> fit_inputs_;
  std::vector<std::optional<TapedPiece>> pieces_;
};

}  // namespace coarea::detail
