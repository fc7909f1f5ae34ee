// Models of the price X, with rate r and dividend yield q. A step has length τ and a standard
// normal N. Parameters are checked when a model is used.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "coarea/curves.hpp"
#include "coarea/surface.hpp"

namespace coarea {

/// An asset that is quoted in another currency than the one that pays. The model's rate then only
/// discounts. Quotes are fitted on the asset's own forward, and its price drifts at
/// rate - q - correlation × σ(t, X) × fx_vol.
struct Quanto {
  /// Of the asset's own currency.
  Curve rate = {};
  /// Of the exchange rate, which is the price of the asset's currency in the paying one.
  double fx_vol = 0;
  /// Of the asset and that exchange rate.
  double correlation = 0;
};

/// dX = ((r - q) X - decrement) dt + vol X dW. A price that reaches 0 stays there.
struct BlackScholes {
  double spot = 0;
  Curve rate = {};
  VolCurve vol = {};
  Curve dividend = {};
  std::vector<CashDividend> cash_dividends = {};
  std::optional<Quanto> quanto = {};
  double decrement = 0;
};

/// Correlated Black–Scholes assets. An empty list after `correlation` means none for any asset.
struct MultiAssetBlackScholes {
  std::vector<double> spot = {};
  Curve rate = {};
  std::vector<VolCurve> vol = {};
  std::vector<std::vector<double>> correlation = {};
  std::vector<Curve> dividend = {};
  std::vector<std::vector<CashDividend>> cash_dividends = {};
  std::vector<std::optional<Quanto>> quanto = {};
  std::vector<double> decrement = {};
};

/// dX / X = (r - q) dt + σ(t, X) dW, with σ fitted to the quotes in `vol`. Delta and gamma hold σ
/// fixed; the other Greeks refit it. Steps are chosen to suit unless `steps_per_year` is set.
struct LocalVolatility {
  double spot = 0;
  Curve rate = {};
  VolSurface vol = {};
  Curve dividend = {};
  std::vector<CashDividend> cash_dividends = {};
  std::optional<int> steps_per_year = {};
  std::optional<Quanto> quanto = {};
  double decrement = 0;

  /// The model's own implied volatility of a call, and σ.
  [[nodiscard]] double implied_vol(double expiry, double strike) const;
  [[nodiscard]] double local_vol(double time, double price) const;
};

/// Correlated assets, each with its own local volatility.
struct MultiAssetLocalVolatility {
  std::vector<double> spot = {};
  Curve rate = {};
  std::vector<VolSurface> vol = {};
  std::vector<std::vector<double>> correlation = {};
  std::vector<Curve> dividend = {};
  std::vector<std::vector<CashDividend>> cash_dividends = {};
  std::optional<int> steps_per_year = {};
  std::vector<std::optional<Quanto>> quanto = {};
  std::vector<double> decrement = {};
};

/// Madan, Carr and Chang's model: log X moves by (r - q + ω) τ + skew G + vol √G N, with
/// G ~ Gamma(shape τ / nu, scale nu) and ω = log(1 - skew nu - vol² nu / 2) / nu.
struct VarianceGamma {
  double spot = 0;
  Curve rate = {};
  double vol = 0;
  double skew = 0;
  double nu = 0;
  Curve dividend = {};
};

/// The model behind the paper's tables: as VarianceGamma with `beta` for `nu`, but
/// G ~ Gamma(shape beta, scale τ / beta). Its discounted price is not a martingale.
struct FengLiuVarianceGamma {
  double spot = 0;
  Curve rate = {};
  double vol = 0;
  double skew = 0;
  double beta = 0;
  Curve dividend = {};
};

/// Black–Scholes with `intensity` jumps a year in log X, each Normal(jump_mean, jump_vol²).
struct Merton {
  double spot = 0;
  Curve rate = {};
  VolCurve vol = {};
  double intensity = 0;
  double jump_mean = 0;
  double jump_vol = 0;
  Curve dividend = {};
};

/// dX / X = (r - q) dt + √v dW, dv = kappa (long_variance - v) dt + vol_of_vol √v dB, with
/// dW dB = correlation dt. Vega is the derivative in √v0.
struct Heston {
  double spot = 0;
  Curve rate = {};
  double v0 = 0;
  double kappa = 0;
  double long_variance = 0;
  double vol_of_vol = 0;
  double correlation = 0;
  Curve dividend = {};
  /// The least for the variance. 0 takes them from the parameters and the contract's dates.
  int steps_per_year = 0;
};

/// dX / X = (r - q) dt + vol (X / spot)^(elasticity - 1) dW, absorbed at 0. Delta and gamma hold
/// that function of X fixed. The methods cov and bump take log-Euler steps instead, between the
/// contract's dates or at least `steps_per_year` a year.
struct CEV {
  double spot = 0;
  Curve rate = {};
  double vol = 0;
  double elasticity = 0;
  Curve dividend = {};
  std::optional<int> steps_per_year = {};
};

using Model =
    std::variant<BlackScholes, MultiAssetBlackScholes, VarianceGamma, FengLiuVarianceGamma, Merton,
                 Heston, CEV, LocalVolatility, MultiAssetLocalVolatility>;

}  // namespace coarea
