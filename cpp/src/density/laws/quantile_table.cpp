#include "density/laws/quantile_table.hpp"

#include <algorithm>
#include <utility>

namespace coarea::detail::fibres {
namespace {

constexpr double table_reach = 6;
constexpr double cell_width = 0.125;
constexpr auto cells = static_cast<std::size_t>(2 * table_reach / cell_width);
/// A kink is left in a piece that one draw in 20,000 falls in. A noisy quantile is given up sooner.
constexpr int most_halvings = 10;
constexpr std::size_t most_open_pieces = 1024;
/// Chebyshev's extreme points. The even ones fit a piece, and the odd ones check it.
constexpr double shares[] = {0,      0.0245, 0.0955, 0.2061, 0.3455, 0.5,
                             0.6545, 0.7939, 0.9045, 0.9755, 1};

}  // namespace

double QuantileTable::Piece::at(double share) const {
  double value = differences[points - 1];
  for (std::size_t k = points - 1; k-- > 0;)
    value = differences[k] + (share - shares[2 * k]) * value;
  return value;
}

void QuantileTable::Piece::fit(const double* values) {
  for (std::size_t k = 0; k < points; ++k) differences[k] = values[2 * k];
  for (std::size_t order = 1; order < points; ++order) {
    for (std::size_t k = points - 1; k >= order; --k) {
      differences[k] =
          (differences[k] - differences[k - 1]) / (shares[2 * k] - shares[2 * (k - order)]);
    }
  }
  const double slope = (values[2 * points - 2] - values[0]) / width;
  const double tolerance = 1e-9 * slope + 1e-15 * std::abs(values[0]);
  accurate = std::isfinite(tolerance);
  for (std::size_t k = 1; k < std::size(shares); k += 2)
    accurate = accurate && std::abs(at(shares[k]) - values[k]) <= tolerance;
}

QuantileTable::QuantileTable(Function quantile) : quantile_(std::move(quantile)) {
  std::vector<Piece> open;
  open.reserve(cells);
  for (std::size_t c = 0; c < cells; ++c)
    open.push_back({static_cast<double>(c) * cell_width - table_reach, cell_width});
  for (int halvings = 0; !open.empty(); ++halvings) {
    Reals z;
    for (const Piece& piece : open) {
      for (const double share : shares) z.push_back(piece.from + share * piece.width);
    }
    const Reals values = values_at(quantile_, {z.data(), z.size(), 1});
    const bool last = halvings == most_halvings || open.size() > most_open_pieces;
    std::vector<Piece> halves;
    for (std::size_t p = 0; p < open.size(); ++p) {
      Piece& piece = open[p];
      piece.fit(&values[p * std::size(shares)]);
      if (piece.accurate || last) {
        pieces_.push_back(piece);
      } else {
        halves.push_back({piece.from, piece.width / 2});
        halves.push_back({piece.from + piece.width / 2, piece.width / 2});
      }
    }
    open = std::move(halves);
  }
  std::sort(pieces_.begin(), pieces_.end(),
            [](const Piece& a, const Piece& b) { return a.from < b.from; });
  for (std::size_t p = 0; p < pieces_.size(); ++p) {
    if (std::fmod(pieces_[p].from, cell_width) == 0) first_in_cell_.push_back(p);
  }
  first_in_cell_.push_back(pieces_.size());
}

void QuantileTable::apply(Reals& values) const {
  std::vector<std::size_t> missed;
  Reals rest;
  for (std::size_t n = 0; n < values.size(); ++n) {
    const double z = values[n];
    if (std::abs(z) < table_reach) {
      const auto cell =
          std::min(static_cast<std::size_t>((z + table_reach) / cell_width), cells - 1);
      const Piece* next = std::partition_point(pieces_.data() + first_in_cell_[cell] + 1,
                                               pieces_.data() + first_in_cell_[cell + 1],
                                               [z](const Piece& piece) { return piece.from <= z; });
      if (const Piece& piece = next[-1]; piece.accurate) {
        values[n] = piece.at((z - piece.from) / piece.width);
        continue;
      }
    }
    missed.push_back(n);
    rest.push_back(z);
  }
  rest = values_at(quantile_, {rest.data(), rest.size(), 1});
  for (std::size_t k = 0; k < missed.size(); ++k) values[missed[k]] = rest[k];
}

}  // namespace coarea::detail::fibres
