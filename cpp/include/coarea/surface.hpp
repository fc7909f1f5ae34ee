// Implied volatilities by expiry and strike, and cash dividends.
#pragma once

#include <memory>
#include <vector>

#include "coarea/curves.hpp"

namespace coarea {
namespace detail {
struct Quotes;
struct Surfaces;
class LocalSurface;
}  // namespace detail

/// The price drops by `amount` at `time`, or to 0, where it stays. A price observed at that time
/// has dropped already. A dividend at or before time 0 is past, and has no effect.
struct CashDividend {
  double time = 0;
  double amount = 0;
};

/// Quotes of Black's volatility, on the forward that a model's curves and cash dividends give. A
/// model fits them when it is first used, and copies of the surface share that fit. A number or a
/// VolCurve converts to a surface with no smile, which is Black–Scholes's volatility.
class VolSurface {
 public:
  VolSurface(double flat = 0) : curve_(flat) {}
  VolSurface(VolCurve curve) : curve_(std::move(curve)) {}
  /// One entry for each quote, in any order. Expiries are in years, and strikes are prices.
  VolSurface(const std::vector<double>& expiries, const std::vector<double>& strikes,
             const std::vector<double>& vols);
  /// `errors` holds half of each quote's bid-ask spread, in volatility. If it is empty, the fit
  /// judges the errors from the quotes' own scatter.
  VolSurface(const std::vector<double>& expiries, const std::vector<double>& strikes,
             const std::vector<double>& vols, const std::vector<double>& errors);

 private:
  friend struct detail::Surfaces;
  VolCurve curve_;
  std::shared_ptr<const detail::Quotes> quotes_;
  std::shared_ptr<const detail::LocalSurface> pinned_;
};

}  // namespace coarea
