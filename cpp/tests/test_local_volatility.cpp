#include <cmath>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"
#include "market/local_surface.hpp"

using namespace coarea;

namespace {

VolSurface smile(double bump = 0) {
  return {{0.5, 0.5, 0.5, 0.5, 1, 1, 1},
          {80, 95, 100, 115, 85, 100, 115},
          {0.27, 0.225 + bump, 0.2, 0.17, 0.25, 0.21, 0.18}};
}

}  // namespace

TEST(a_call_on_a_quote_has_blacks_price_and_vega) {
  const LocalVolatility model{100, 0, smile()};
  CHECK_NEAR(model.implied_vol(1, 100), 0.21, 2e-5);
  CHECK(model.local_vol(0.75, 85) > model.local_vol(0.75, 115));
  Options options;
  options.paths = 1 << 16;
  options.seed = 1;
  const Greeks found = greeks(model, European{100, 1.0}, options);
  CHECK_ESTIMATE(found.price(), 100 * std::erf(0.105 / std::sqrt(2.0)), 0.03);
  CHECK_ESTIMATE(found.vega(), 39.8942 * std::exp(-0.105 * 0.105 / 2), 0.4);
}

// The quotes hold arbitrage, so the misses' own curvature counts.
TEST(the_derivative_of_the_fit_agrees_with_refitting) {
  const detail::Forward forward(100, 0.03, 0.01, {{0.3, 2}, {0.7, 2}});
  const auto fit = [&](double bump) { return detail::Surfaces::local(smile(bump), forward); };
  const double bump = 1e-6;
  const auto base = fit(0);
  const auto up = fit(bump);
  const auto down = fit(-bump);
  const auto& [inputs, rows] = base->sensitivity();
  std::size_t input = 0;
  while (inputs[input].kind != detail::Sensitivity::Input::vol || inputs[input].index != 1) ++input;
  for (std::size_t piece = 0; piece < rows.size(); ++piece) {
    for (std::size_t i = 0; i < rows[piece].size(); ++i) {
      const double change = up->pieces[piece].log_vol[i] - down->pieces[piece].log_vol[i];
      CHECK_NEAR(rows[piece][i][input], change / (2 * bump), 0.01);
    }
  }
}

TEST(bad_quotes_are_refused_by_name) {
  CHECK_REFUSED(VolSurface({1, 1}, {90, 90}, {0.2, 0.21}), "strikes");
  CHECK_REFUSED(VolSurface({1, 1}, {90, 100}, {22, 20}), "vols");
  CHECK_REFUSED(VolSurface({1, 1}, {90}, {0.2, 0.2}), "one entry for each quote");
}
