// Between the fit's shapes and a surface's pieces. Any local volatility is free of arbitrage, so
// quotes that are not merely leave a miss.
#pragma once

#include <cstddef>
#include <vector>

#include "market/fit/evidence.hpp"
#include "market/fit/shape.hpp"
#include "market/local_surface.hpp"

namespace coarea::detail::fitting {

/// Reads only the surface's forward.
std::vector<Piece> pieces_of(const LocalSurface& surface, const Evidence& evidence,
                             const Shapes& shapes);
/// Reads only the surface's forward and quotes.
std::vector<Piece> fit_pieces(const LocalSurface& surface);

/// A surface's pieces as the shapes of today's fit. Those that another release stored have other
/// knots and times, and then each is taken to the nearest spline of the other kind.
class PieceShapes {
 public:
  PieceShapes(const LocalSurface& surface, const Evidence& evidence);

  /// Whether the pieces are exactly these shapes, and so the least point of the objective.
  [[nodiscard]] bool exact() const { return transfers_.empty(); }
  /// One for each expiry.
  [[nodiscard]] const Shapes& shapes() const { return shapes_; }
  /// From derivatives in all the pieces' coefficients, to those in each part's shape.
  [[nodiscard]] Shapes by_part(const double* by_coefficient) const;

 private:
  /// How a stored piece's coefficient moves with a part's shape.
  struct Transfer {
    std::size_t coefficient;
    std::size_t part;
    Shape weights;
  };

  /// Adds one stored piece's share to the last shape, and the last part's share to that piece.
  void match(const Piece& piece, std::size_t first_coefficient, double centre, double deviation,
             double of_shape, double of_piece);

  Shapes shapes_;
  std::size_t parts_ = 0;
  std::vector<Transfer> transfers_;
};

}  // namespace coarea::detail::fitting
