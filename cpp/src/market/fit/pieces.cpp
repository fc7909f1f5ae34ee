#include "market/fit/pieces.hpp"

#include <algorithm>
#include <cmath>

#include "market/fit/minimise.hpp"
#include "market/limits.hpp"

namespace coarea::detail::fitting {
namespace {

bool same_knots(const Piece& a, const Piece& b) {
  const auto close = [](double x, double y) { return std::abs(x - y) < 1e-10; };
  const auto& knots = a.basis.knots();
  return close(a.end, b.end) && std::equal(knots.begin(), knots.end(), b.basis.knots().begin(),
                                           b.basis.knots().end(), close);
}

}  // namespace

std::vector<Piece> pieces_of(const LocalSurface& surface, const Evidence& evidence,
                             const Shapes& shapes) {
  std::vector<Piece> pieces;
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    const auto& smile = evidence.smiles[k];
    const double log_forward = surface.log_reference(smile.expiry);
    for (const auto& part : smile.parts) {
      std::vector<double> knots = standard_basis().knots();
      for (double& knot : knots) knot = log_forward + part.centre + part.deviation.value * knot;
      pieces.push_back(
          {part.end, smile.expiry, SplineBasis(knots), {shapes[k].begin(), shapes[k].end()}});
    }
  }
  return pieces;
}

std::vector<Piece> fit_pieces(const LocalSurface& surface) {
  const Quotes& quotes = surface.quotes;
  const Evidence evidence(quotes, {quotes.vol.begin(), quotes.vol.end()},
                          TapedForward(surface.forward));
  return pieces_of(surface, evidence, minimise(evidence));
}

PieceShapes::PieceShapes(const LocalSurface& surface, const Evidence& evidence) {
  const auto& pieces = surface.pieces;
  const auto own = pieces_of(surface, evidence, Shapes(evidence.smiles.size(), Shape{}));
  const bool same = std::equal(own.begin(), own.end(), pieces.begin(), pieces.end(), same_knots);
  double start = 0;
  for (const auto& smile : evidence.smiles) {
    Shape& shape = shapes_.emplace_back();
    if (same) std::copy_n(pieces[parts_].log_vol.begin(), shape_size, shape.begin());
    const double length = smile.expiry - start;
    for (const auto& part : smile.parts) {
      ++parts_;
      std::size_t first_coefficient = 0;
      for (std::size_t i = 0; i < pieces.size() && !same; ++i) {
        // The last of each kind goes on for ever.
        const Piece& piece = pieces[i];
        const double piece_start = i == 0 ? 0 : pieces[i - 1].end;
        const double from = std::max(start, piece_start);
        const double within = std::min(part.end, piece.end) - from;
        const double shared = parts_ == own.size() ? piece.end - from : within;
        if (shared > same_date) {
          match(piece, first_coefficient, surface.log_reference(piece.expiry), part.deviation.value,
                std::max(within, 0.0) / length, shared / (piece.end - piece_start));
        }
        first_coefficient += piece.log_vol.size();
      }
      start = part.end;
    }
  }
}

void PieceShapes::match(const Piece& piece, std::size_t first_coefficient, double centre,
                        double deviation, double of_shape, double of_piece) {
  const SplineBasis& basis = standard_basis();
  const auto shape = nearest_splines(basis, 0, 1, 1, [&](double z, std::vector<double>& values) {
    values[0] += of_shape * piece.basis.value(piece.log_vol, centre + deviation * z);
  });
  for (std::size_t j = 0; j < shape_size; ++j) shapes_.back()[j] += shape[j][0];
  const auto rows = nearest_splines(piece.basis, centre, deviation, shape_size,
                                    [&](double x, std::vector<double>& values) {
                                      const auto point = basis.at((x - centre) / deviation);
                                      for (std::size_t j = 0; j < 4; ++j)
                                        values[point.index[j]] += of_piece * point.weight[j];
                                    });
  for (std::size_t i = 0; i < rows.size(); ++i) {
    transfers_.push_back({first_coefficient + i, parts_ - 1, {}});
    std::copy(rows[i].begin(), rows[i].end(), transfers_.back().weights.begin());
  }
}

Shapes PieceShapes::by_part(const double* by_coefficient) const {
  Shapes out(parts_, Shape{});
  for (const auto& [coefficient, part, weights] : transfers_)
    add_scaled(out[part], by_coefficient[coefficient], weights);
  for (std::size_t part = 0; part < parts_ && exact(); ++part)
    std::copy_n(by_coefficient + part * shape_size, shape_size, out[part].begin());
  return out;
}

}  // namespace coarea::detail::fitting
