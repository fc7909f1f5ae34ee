#include "market/fit/pieces.hpp"

#include <cmath>

#include "market/fit/minimise.hpp"

namespace coarea::detail::fitting {

std::vector<Piece> fit_pieces(const Forward& forward, const Quotes& quotes) {
  const Evidence evidence(quotes, {quotes.vol.begin(), quotes.vol.end()}, TapedForward(forward));
  const Shapes shapes = minimise(evidence);
  std::vector<Piece> pieces;
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    const auto& smile = evidence.smiles[k];
    const double log_forward =
        forward.log_gross(smile.expiry) + std::log(forward.net_share(smile.expiry));
    for (const auto& part : smile.parts) {
      std::vector<double> knots = standard_basis().knots();
      for (double& knot : knots) knot = log_forward + part.deviation.value * knot;
      pieces.push_back(
          {part.end, smile.expiry, SplineBasis(knots), {shapes[k].begin(), shapes[k].end()}});
    }
  }
  return pieces;
}

}  // namespace coarea::detail::fitting
