#include "density/laws/gamma_quantile.hpp"

#include <algorithm>
#include <cmath>

#include "density/common.hpp"
#include "density/family.hpp"

namespace coarea::detail::fibres {
namespace {

constexpr double step = 0.125;

// Newton's method on the log of the nearer tail. That is concave, so it converges from any guess.
double solve(const Family& family, double z, double guess) {
  const double target = std::log(Family::normal().mass(-infinity, -std::abs(z)));
  for (int round = 0; round < 50; ++round) {
    const double tail = z < 0 ? family.mass(-infinity, guess) : family.mass(guess, infinity);
    const double log_tail = std::log(tail);
    const double change = (log_tail - target) * std::exp(log_tail - family.log_density(guess));
    guess += z < 0 ? -change : change;
    if (!(std::abs(log_tail - target) > 1e-6)) break;
  }
  return guess;
}

}  // namespace

GammaQuantile::GammaQuantile(double shape, double reach) : reach_(std::ceil(reach / step) * step) {
  const Family family = Family::log_gamma(shape);
  const auto knot_at = [&](double z, double guess) {
    const double y = solve(family, z, guess);
    const double slope = std::exp(Family::normal().log_density(z) - family.log_density(y));
    return Knot{y, step * slope, step * step * slope * (-z - slope * (shape - std::exp(y)))};
  };
  const auto middle = static_cast<std::size_t>(reach_ / step);
  knots_.resize(2 * middle + 1);
  knots_[middle] = knot_at(0, family.mode());
  for (std::size_t k = 1; k <= middle; ++k) {
    const double z = static_cast<double>(k) * step;
    const Knot& below = knots_[middle + k - 1];
    const Knot& above = knots_[middle - k + 1];
    knots_[middle + k] = knot_at(z, below.value + below.slope + below.bend / 2);
    knots_[middle - k] = knot_at(-z, above.value - above.slope + above.bend / 2);
  }
}

double GammaQuantile::log_at(double z) const {
  const double place = (std::min(reach_, std::max(-reach_, z)) + reach_) / step;
  const std::size_t k = std::min(static_cast<std::size_t>(place), knots_.size() - 2);
  const double s = place - static_cast<double>(k);
  const Knot& a = knots_[k];
  const Knot& b = knots_[k + 1];
  // What the parabola from the left knot leaves at the right one.
  const double value = b.value - a.value - a.slope - a.bend / 2;
  const double slope = b.slope - a.slope - a.bend;
  const double bend = b.bend - a.bend;
  const double third = 10 * value - 4 * slope + bend / 2;
  const double fourth = -15 * value + 7 * slope - bend;
  const double fifth = 6 * value - 3 * slope + bend / 2;
  return a.value + s * (a.slope + s * (a.bend / 2 + s * (third + s * (fourth + s * fifth))));
}

}  // namespace coarea::detail::fibres
