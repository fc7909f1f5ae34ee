// A local volatility σ(t, x), where x = log(X / reference(t)). It is constant in t on each of a few
// pieces of time, and its log is a spline in x.
#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "market/forward.hpp"
#include "market/spline.hpp"

namespace coarea::detail {

/// Checked quotes, with the last few fits that models have made of them.
struct Quotes {
  std::vector<double> expiry;
  std::vector<double> strike;
  std::vector<double> vol;
  std::vector<double> error;  // half-spreads, or none
  /// The quotes of each expiry, in order of time and then of strike.
  std::vector<std::vector<std::size_t>> smiles;

  /// Takes all but the fits.
  void copy(const Quotes& from);

  mutable std::mutex mutex;
  mutable std::vector<std::shared_ptr<const LocalSurface>> fits;
};

struct Piece {
  double end;  // the last piece goes on for ever
  /// The knots are log strikes at this expiry, so the spline's argument is x + log reference there.
  double expiry;
  SplineBasis basis;
  std::vector<double> log_vol;
  /// Of a fit by release 0.2.0: whether it holds detail that the pieces before it leave out.
  bool rough = false;
};

namespace fitting {
class Refit;
}  // namespace fitting

class LocalSurface {
 public:
  /// The price from which x is measured.
  enum class Reference { net_forward, gross_forward, spot };

  /// Black–Scholes's volatility, which may be 0.
  static std::shared_ptr<const LocalSurface> flat(const Forward& forward, const VolCurve& vol);
  /// vol × (X / spot)^power.
  static std::shared_ptr<const LocalSurface> power(const Forward& forward, double vol,
                                                   double power);
  /// Fits the quotes, unless the pieces of an earlier fit are given.
  static std::shared_ptr<const LocalSurface> fitted(const Forward& forward, const Quotes& quotes,
                                                    std::vector<Piece> pieces = {});

  LocalSurface(Forward forward, Reference reference);

  [[nodiscard]] bool has_smile() const { return reference != Reference::gross_forward; }
  /// The piece in force just before this time, or just after today.
  [[nodiscard]] std::size_t piece_at(double time) const;
  [[nodiscard]] double log_reference(double time) const;
  [[nodiscard]] double local_vol(double time, double price) const;
  /// The same, with checks.
  [[nodiscard]] std::vector<double> local_vols(const std::vector<double>& times,
                                               const std::vector<double>& prices) const;
  /// Of calls, by the forward equation.
  [[nodiscard]] std::vector<double> implied_vols(const std::vector<double>& expiries,
                                                 const std::vector<double>& strikes) const;
  /// Black's, at those volatilities.
  [[nodiscard]] std::vector<double> vegas(const std::vector<double>& expiries,
                                          const std::vector<double>& strikes) const;
  /// For a fit: takes derivatives in all the pieces' coefficients, then in the log of each one's
  /// spread of knots about the forward, and then in each one's offset of knots, back to the quotes'
  /// volatilities and then the inputs of a `TapedForward`. Each piece is a function of price over
  /// forward. The spot, and a rise in all the quotes, hold the misses.
  [[nodiscard]] std::vector<double> pull_back(const double* by_coefficient) const;

  using Pair = std::array<std::shared_ptr<const LocalSurface>, 2>;
  /// For today's fit: the surfaces at the spot plus and minus `move` that keep each quote's fitted
  /// volatility. They pull back to the spot alone.
  [[nodiscard]] Pair held_around(double move) const;

  /// For a fit: what passing time does to the quotes, under the same spot and local volatility.
  struct Ageing {
    std::vector<double> drifts;  // of each implied volatility, a year
    /// Where the buckets would not undo those: a copy that pulls back to its first quote alone, as
    /// every fitted volatility moves by its drift.
    std::shared_ptr<const LocalSurface> drifting;
  };
  [[nodiscard]] const Ageing& ageing() const;

  Forward forward;
  Reference reference;
  std::vector<Piece> pieces;
  /// The volatilities that it was made from, and their expiries and strikes if they have any.
  Quotes quotes;

 private:
  [[nodiscard]] const fitting::Refit& refit() const;
  [[nodiscard]] std::size_t inputs() const;

  // Of a surface that pulls back to one input alone: the slope of its pieces in that, and which.
  std::vector<double> only_slope_;
  std::size_t only_input_ = 0;
  mutable std::mutex refit_mutex_;
  mutable std::shared_ptr<const fitting::Refit> refit_;
  mutable std::mutex held_mutex_;
  mutable std::map<double, Pair> held_;  // by move
  mutable std::unique_ptr<const Ageing> ageing_;
};

/// The private members of VolSurface.
struct Surfaces {
  /// Null for a number or a curve.
  static const Quotes* quotes(const VolSurface& surface) { return surface.quotes_.get(); }
  static const VolCurve& curve(const VolSurface& surface) { return surface.curve_; }
  /// The surface's local volatility under this forward.
  static std::shared_ptr<const LocalSurface> local(const VolSurface& surface,
                                                   const Forward& forward);
  /// A copy that keeps this local volatility, as a function of price, whatever a model's spot is.
  static VolSurface pin(VolSurface surface, std::shared_ptr<const LocalSurface> local);
};

}  // namespace coarea::detail
