#include <cmath>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"
#include "market/local_surface.hpp"

using namespace coarea;

namespace {

VolSurface smile(double bump = 0, double shift = 0) {
  std::vector<double> vols{0.27, 0.225 + bump, 0.2, 0.17, 0.25, 0.21, 0.18};
  for (double& vol : vols) vol += shift;
  return {{0.5, 0.5, 0.5, 0.5, 1, 1, 1}, {80, 95, 100, 115, 85, 100, 115}, vols};
}

}  // namespace

TEST(a_call_on_a_quote_has_blacks_price_and_vega) {
  const LocalVolatility model{100, 0, smile()};
  CHECK_NEAR(model.implied_vol(1, 100), 0.21, 2e-5);
  CHECK(model.local_vol(0.75, 85) > model.local_vol(0.75, 115));
  Options options;
  options.paths = 1 << 16;
  options.seed = 1;
  const double black = 100 * std::erf(0.105 / std::sqrt(2.0));
  // Nothing is sampled, so what is left is the fit's miss, times the vega.
  CHECK_NEAR(greeks(model, European{100, 1.0}, options).price().value, black, 2e-5 * 40);
  options.method = Method::sampled;
  const Greeks found = greeks(model, European{100, 1.0}, options);
  CHECK_ESTIMATE(found.price(), black, 0.03);
  // The fit's miss moves with the quotes, by more than vega's standard error.
  const auto fitted = [](double shift) {
    return LocalVolatility{100, 0, smile(0, shift)}.implied_vol(1, 100);
  };
  const double followed = (fitted(1e-4) - fitted(-1e-4)) / 2e-4;
  CHECK_NEAR(followed, 1, 5e-4);
  CHECK_ESTIMATE(found.vega(), followed * 39.8942 * std::exp(-0.105 * 0.105 / 2), 0.4);
}

// Of the mean log volatility over some prices, each a multiple of the forward. One quote is far
// from its neighbours, so the misses' own curvature counts.
TEST(the_derivative_of_the_fit_agrees_with_refitting) {
  // The inputs in the order of their adjoints: seven quotes, the rate, the yield, two amounts and
  // the spot.
  const auto fit = [](std::size_t input, double bump) {
    const auto moved = [&](std::size_t mine, double x) { return input == mine ? x + bump : x; };
    const detail::Forward forward(moved(11, 100), moved(7, 0.03), moved(8, 0.01),
                                  {{0.3, moved(9, 2)}, {0.7, moved(10, 2)}}, 3);
    return detail::Surfaces::local(smile(moved(1, 0)), forward);
  };
  const auto mean_log_vol = [](const detail::LocalSurface& surface, std::vector<double>& slopes) {
    double total = 0;
    std::vector<double> by_spread;
    for (const detail::Piece& piece : surface.pieces) {
      by_spread.push_back(0);
      const std::size_t first = slopes.size();
      slopes.resize(first + piece.log_vol.size());
      for (int i = -60; i <= 60; ++i) {
        const double x = i / 100.0 + surface.log_reference(piece.expiry);
        const double weight = std::exp(-(i + 5) * (i + 5) / 200.0) / 25;
        const auto point = piece.basis.at(x);
        total += weight * piece.basis.value(piece.log_vol, x);
        for (std::size_t j = 0; j < 4; ++j) {
          slopes[first + point.index[j]] += weight * point.weight[j];
          by_spread.back() -= weight * i / 100.0 * point.slope[j] * piece.log_vol[point.index[j]];
        }
      }
    }
    slopes.insert(slopes.end(), by_spread.begin(), by_spread.end());
    return total;
  };
  const auto base = fit(0, 0);
  std::vector<double> slopes;
  mean_log_vol(*base, slopes);
  const auto adjoints = base->pull_back(slopes.data());
  for (const std::size_t input : {1, 7, 8, 9, 10, 11}) {
    const double bump = input < 9 ? 1e-5 : 1e-3;
    const double slope =
        (mean_log_vol(*fit(input, bump), slopes) - mean_log_vol(*fit(input, -bump), slopes)) /
        (2 * bump);
    CHECK_NEAR(adjoints[input] / slope, 1, 1e-4);
  }
}

TEST(bad_quotes_are_refused_by_name) {
  CHECK_REFUSED(VolSurface({1, 1}, {90, 90}, {0.2, 0.21}), "strikes");
  CHECK_REFUSED(VolSurface({1, 1}, {90, 100}, {22, 20}), "vols");
  CHECK_REFUSED(VolSurface({1, 1}, {90}, {0.2, 0.2}), "one entry for each quote");
}
