// What the fit minimises at one expiry: a robust loss on the misses of its quotes, plus a penalty
// on the roughness of the local volatility since the expiry before.
#pragma once

#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "market/forward_equation.hpp"
#include "market/local_surface.hpp"
#include "market/pieces.hpp"

namespace coarea::detail {

/// Knots at the smile's strikes, thinned or filled in, and a few beyond them.
SplineBasis knots_for(const LocalSurface& surface, std::size_t smile, double typical);

class Smile {
 public:
  /// What the curves, the spot and the cash dividends change.
  struct Market {
    double log_forward;
    std::vector<double> drop_share;  // of the forward just before
  };

  /// A rough smile follows its quotes more closely, but only shortly before its expiry.
  Smile(const LocalSurface& surface, std::size_t smile, const StrikeGrid& grid, double typical,
        const Flattening& flattening, SplineBasis basis, bool rough);

  [[nodiscard]] const Market& market() const { return market_; }
  void set_market(Market market);
  /// The index among the forward's drops of the first of this smile's.
  [[nodiscard]] std::size_t first_drop() const { return first_drop_; }

  [[nodiscard]] std::vector<double> first_guess() const;
  [[nodiscard]] std::vector<Piece> pieces(const std::vector<double>& log_vol) const;
  /// Each piece's coefficients are a matrix times the smile's. The last is the identity.
  [[nodiscard]] const std::vector<Rows>& piece_maps() const { return pieces_.matrices(); }

  /// The objective, given the time values at the expiry before. The members below hold at the last
  /// point evaluated, and must be called in their order.
  double evaluate(const std::vector<double>& log_vol, const std::vector<double>& start);
  [[nodiscard]] const std::vector<double>& time_values() const { return values_; }
  /// The quotes' mean absolute miss, over the typical volatility.
  [[nodiscard]] double mean_miss() const;

  std::vector<double> gradient();

  struct Curvature {
    Rows exact;
    Rows positive;  // Gauss and Newton's, for reweighted least squares
    /// Of the time values, by block of coefficients and node.
    std::vector<std::vector<Lanes>> tangents;
    /// Of each quote's time value, by coefficient.
    Rows quote_tangents;
  };
  [[nodiscard]] Curvature curvature() const;

  /// Moves tangents of the time values from the start to the expiry; returns the gradient's.
  std::vector<Lanes> carry(std::vector<Lanes>& tangents, const Curvature& curvature) const;
  /// The derivative in a quote's volatility of the objective's slope in its time value.
  [[nodiscard]] double slope_by_vol(std::size_t quote) const { return losses_[quote].by_value_vol; }

 private:
  /// One quote's loss and its derivatives.
  struct Loss {
    double miss;
    double value;
    double by_value;
    double by_value_value;
    double positive;
    double by_value_vol;
  };
  /// A time within one piece, which may end in a cash dividend.
  struct Span {
    double length;
    std::size_t piece;
    bool pays;
    std::vector<Reading> dividend;
  };

  /// Keeps a combination of the coefficients from going far beyond two limits, where quotes that
  /// hold arbitrage would take it.
  struct Wall {
    std::vector<std::pair<std::size_t, double>> terms;
    double low;
    double high;

    /// The penalty and its two derivatives.
    [[nodiscard]] std::array<double, 3> at(const std::vector<double>& log_vol) const;
  };

  void add_spans(double start);
  void add_penalty();
  [[nodiscard]] Loss loss(std::size_t quote) const;
  /// Returns the change in the gradient with every adjoint held. A block past the last moves no
  /// coefficient.
  std::vector<Lanes> sweep(std::vector<Lanes>& tangents, std::size_t block) const;

  const LocalSurface& surface_;
  const std::vector<std::size_t>& quotes_;
  const StrikeGrid& grid_;
  SplineBasis basis_;
  bool rough_;
  double expiry_;
  double typical_;
  double deviation_;  // typical, at the expiry
  std::size_t first_drop_ = 0;
  Pieces pieces_;
  std::vector<Span> spans_;
  std::vector<double> weights_;
  Rows penalty_;
  std::vector<Wall> walls_;

  Market market_;
  std::vector<SplineBasis::Point> nodes_;
  std::vector<Reading> readings_;

  std::vector<double> log_vol_;
  std::vector<Period> periods_;
  std::vector<double> values_;
  std::vector<Loss> losses_;
  Rows by_node_;  // the gradient in each span's log volatility
};

}  // namespace coarea::detail
