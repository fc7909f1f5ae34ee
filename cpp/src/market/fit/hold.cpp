#include "market/fit/hold.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "market/fit/minimise.hpp"
#include "market/fit/pieces.hpp"

namespace coarea::detail::fitting {
namespace {

/// The error with which a volatility is held, as a share of the level. Less would hold it more
/// closely, with rougher changes.
constexpr double holding_error = 5e-5;
/// In deviations. Further out, the errors grow steeply.
constexpr double held_distance = 2.5;
/// The root mean square of the misses, as a share of the level, over which a refit comes to move a
/// European's delta by more than about half a percent.
constexpr double slight_misses = 4e-4;
constexpr double telling_misses = 8e-4;
/// For differences: in volatility, or as a share of the spot.
constexpr double small_move = 1e-6;
/// The local volatility slides over the grid as the spot moves, and gamma would show the ripple.
constexpr double finer_for_gamma = 2;

/// The shape nearest to f(centre + scale z).
Shape reknotted(const Shape& shape, double centre, double scale) {
  const SplineBasis& basis = standard_basis();
  const std::vector<double> f(shape.begin(), shape.end());
  const auto change = nearest_splines(basis, 0, 1, 1, [&](double z, std::vector<double>& values) {
    values[0] += basis.value(f, centre + scale * z) - basis.value(f, z);
  });
  Shape out = shape;
  for (std::size_t j = 0; j < shape_size; ++j) out[j] += change[j][0];
  return out;
}

std::shared_ptr<LocalSurface> surface_of(const Forward& forward, const Evidence& evidence,
                                         const Shapes& shapes) {
  auto surface = std::make_shared<LocalSurface>(forward, LocalSurface::Reference::net_forward);
  surface->pieces = pieces_of(*surface, evidence, shapes);
  return surface;
}

Hold::Slope slope_between(const LocalSurface& from, const LocalSurface& to, double move) {
  const std::size_t count = from.pieces.size();
  Hold::Slope slope(count * (shape_size + 2));
  for (std::size_t p = 0; p < count; ++p) {
    const Piece& before = from.pieces[p];
    const Piece& after = to.pieces[to.piece_at(before.end)];
    for (std::size_t j = 0; j < shape_size; ++j)
      slope[p * shape_size + j] = (after.log_vol[j] - before.log_vol[j]) / move;
    const auto& old_knots = before.basis.knots();
    const auto& knots = after.basis.knots();
    const double scale = (knots.back() - knots.front()) / (old_knots.back() - old_knots.front());
    const double offset = knots.front() - to.log_reference(after.expiry) -
                          scale * (old_knots.front() - from.log_reference(before.expiry));
    slope[count * shape_size + p] = (scale - 1) / move;
    slope[count * (shape_size + 1) + p] = offset / move;
  }
  return slope;
}

std::vector<double> fitted_vols(const Objective& objective) {
  std::vector<double> vols;
  for (const auto& smile : objective.smiles()) {
    for (const Miss& miss : smile.misses) vols.push_back(miss.fitted);
  }
  return vols;
}

}  // namespace

Hold::Hold(const LocalSurface& surface, const Evidence& evidence, const Shapes& shapes,
           const Objective& fit, const GaussNewton& near, Shapes gradient)
    : surface_(surface),
      evidence_(evidence),
      shapes_(shapes),
      fit_(fit),
      near_(near),
      gradient_(std::move(gradient)) {
  constexpr double hopeless = 20;
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    const auto& smile = evidence.smiles[k];
    for (std::size_t q = 0; q < smile.quotes.size(); ++q) {
      const double deviation = fit.smiles()[k].misses[q].fitted * std::sqrt(smile.expiry);
      const double far = std::abs(smile.quotes[q].moneyness.value) / (held_distance * deviation);
      remoteness_.push_back(1 + std::pow(std::min(far, hopeless), 8));
    }
  }
}

double Hold::need() const {
  const auto fitted = fitted_vols(fit_);
  double squares = 0;
  double weights = 0;
  std::size_t q = 0;
  for (const auto& smile : evidence_.smiles) {
    for (const auto& quote : smile.quotes) {
      const double miss = (fitted[q] - quote.vol.value) / smile.level.value;
      const double weight = 1 / (remoteness_[q] * remoteness_[q]);
      squares += weight * miss * miss;
      weights += weight;
      ++q;
    }
  }
  const double misses = std::sqrt(squares / weights);
  return std::clamp((misses - slight_misses) / (telling_misses - slight_misses), 0.0, 1.0);
}

Hold::Market Hold::moved(double spot, const std::vector<double>& rises) const {
  const Quotes& quotes = surface_.quotes;
  Forward forward = surface_.forward;
  forward.spot = spot;
  std::vector<Taped> vols(quotes.vol.begin(), quotes.vol.end());
  std::vector<double> fitted = fitted_vols(fit_);
  auto wanted = fitted.begin();
  for (std::size_t k = 0; k < quotes.smiles.size() && !rises.empty(); ++k) {
    for (const std::size_t q : quotes.smiles[k]) {
      vols[q].value += rises[q];
      *wanted++ += rises[q];
    }
  }
  return {forward, {quotes, vols, TapedForward(forward)}, shapes_, std::move(fitted)};
}

// The last part's knots go back exactly. The others share its shape, so they move in proportion.
void Hold::put_knots_back(Market& market) const {
  for (std::size_t k = 0; k < shapes_.size(); ++k) {
    const auto& before = evidence_.smiles[k];
    auto& smile = market.evidence.smiles[k];
    const double unit = smile.parts.back().deviation.value;
    const double back = (smile.quotes[0].moneyness.value - before.quotes[0].moneyness.value) / unit;
    const double scale = before.parts.back().deviation.value / unit;
    market.shapes[k] = reknotted(market.shapes[k], back, scale);
    for (auto& part : smile.parts) {
      part.centre = back * part.deviation.value;
      part.deviation = scale * part.deviation.value;
    }
  }
}

void Hold::settle(Market& market, const StrikeGrid& grid) const {
  auto remoteness = remoteness_.begin();
  for (auto& smile : market.evidence.smiles) {
    for (auto& quote : smile.quotes)
      quote.error = holding_error * smile.level.value * *remoteness++;
  }
  Objective objective(market.evidence, grid);
  objective.aim(market.fitted, market.shapes);
  market.shapes = minimise_from(objective, market.shapes);
  objective.evaluate(market.shapes, 0);
  market.fitted = fitted_vols(objective);
}

// One Newton's step refits.
Hold::Slope Hold::after_small_move(Market market, double size, double leeway) const {
  Objective objective(market.evidence, fit_.grid());
  objective.evaluate(shapes_, 0);
  Shapes change = objective.gradient();
  add_scaled(change, -1, gradient_);
  add_scaled(market.shapes, -1, solve_exactly(fit_, near_, change));
  objective.evaluate(market.shapes, 0);
  const auto refitted = fitted_vols(objective);
  double departure = 0;
  for (std::size_t q = 0; q < refitted.size(); ++q)
    departure = std::max(departure, std::abs(refitted[q] - market.fitted[q]) / remoteness_[q]);
  const double kept = departure > leeway * size ? leeway * size / departure : 1;
  for (std::size_t q = 0; q < refitted.size(); ++q)
    market.fitted[q] += kept * (refitted[q] - market.fitted[q]);
  put_knots_back(market);
  settle(market, fit_.grid());
  return slope_between(surface_, *surface_of(market.forward, market.evidence, market.shapes), size);
}

Hold::Slope Hold::by_spot() const {
  const double move = small_move * surface_.forward.spot;
  return after_small_move(moved(surface_.forward.spot + move, {}), move, 0);
}

Hold::Slope Hold::by_vols(const std::vector<double>& rates, double leeway) const {
  double largest = 1;
  for (const double rate : rates) largest = std::max(largest, std::abs(rate));
  std::vector<double> rises = rates;
  for (double& rise : rises) rise *= small_move / largest;
  return after_small_move(moved(surface_.forward.spot, rises), small_move / largest, leeway);
}

// From each side the shapes go on along the parabola through all three, and are settled again.
std::array<Hold::Side, 2> Hold::around(double move) const {
  const double spot = surface_.forward.spot;
  std::array markets{moved(spot + move, {}), moved(spot - move, {})};
  Objective here(evidence_, finer_grid(evidence_, finer_for_gamma));
  here.evaluate(shapes_, 0);
  for (Market& market : markets) {
    market.fitted = fitted_vols(here);
    market.shapes = minimise(market.evidence);
    put_knots_back(market);
    settle(market, here.grid());
  }
  std::array<Side, 2> sides;
  for (std::size_t side = 0; side < 2; ++side) {
    const Market& market = markets[side];
    const double further = (side == 0 ? small_move : -small_move) * spot;
    Market next = moved(market.forward.spot + further, {});
    put_knots_back(next);
    next.shapes = market.shapes;
    next.fitted = market.fitted;
    const double share = std::abs(further) / move;
    add_scaled(next.shapes, 1.5 * share, market.shapes);
    add_scaled(next.shapes, -2 * share, shapes_);
    add_scaled(next.shapes, 0.5 * share, markets[1 - side].shapes);
    settle(next, here.grid());
    const auto surface = surface_of(market.forward, market.evidence, market.shapes);
    sides[side] = {
        surface,
        slope_between(*surface, *surface_of(next.forward, next.evidence, next.shapes), further)};
  }
  return sides;
}

}  // namespace coarea::detail::fitting
