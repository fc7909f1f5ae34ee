// What is done above the estimators: subsets, ladders, warnings of units, and polls.
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"
#include "market/local_surface.hpp"
#include "pricing/sums.hpp"

using namespace coarea;

namespace {

VolSurface skew() { return {{1, 1, 1}, {85, 100, 115}, {0.24, 0.2, 0.18}}; }

Options asking(std::vector<Greek> which) {
  Options options;
  options.which = std::move(which);
  options.paths = 1 << 15;
  return options;
}

}  // namespace

TEST(a_smile_that_is_not_read_is_not_fitted) {
  const MultiAssetLocalVolatility model{{100, 100}, 0, {skew(), skew()}, {{1, 0.5}, {0.5, 1}}};
  const Contract call = pay(price(1, 1) - 100, 1, price(1, 1) > 100);
  const Greeks g = greeks(model, call, asking({Greek::price, Greek::vega_buckets}));
  CHECK_NEAR(g.price().value, 7.9656, 0.03);
  CHECK(g.vega_buckets(0).size() == 3 && g.vega_buckets(0)[1].value == 0);
  CHECK_NEAR(g.vega_buckets(1)[1].value, 39.7, 2);
  CHECK(detail::Surfaces::quotes(model.vol[0])->fits.empty());
  CHECK(detail::Surfaces::quotes(model.vol[1])->fits.size() == 1);
}

TEST(a_ladder_holds_the_fit) {
  const LocalVolatility model{100, 0, skew()};
  const auto rows = ladder(model, European{100, 1.0}, {99, 100, 101},
                           asking({Greek::price, Greek::delta, Greek::delta_sticky_strike}));
  const double slope = (rows[2].price().value - rows[0].price().value) / 2;
  CHECK_NEAR(slope, rows[1].delta().value, 0.003);
  CHECK_NEAR(rows[1].delta_sticky_strike().value, 0.5398, 0.01);
  CHECK(slope < 0.5);
}

TEST(intervals_have_students_quantiles) {
  CHECK_NEAR((Estimate{0, 1}.interval().second), 1.959964, 1e-6);
  CHECK_NEAR((Estimate{1, 2, 31}.interval(0.99).first), 1 - 2 * 2.744042, 1e-5);
  CHECK_NEAR((Estimate{0, 1, 1}.interval(0.999).second), 636.6192, 1e-3);
}

TEST(percentages_are_warned_of) {
  const Autocallable note{{100}, 1.0, 4, {100}, 0.02, 70, 60};
  const Greeks g = greeks(BlackScholes{100, 3, 0.2}, 2 * Contract(note), asking({Greek::price}));
  CHECK(g.warnings.size() >= 4);
  CHECK(g.warnings[0] == "rate 3 is read as 300% a year. For 3%, write 0.03");
  CHECK(g.warnings[3] == "knock_in 60 is read as 60 times the reference. For 60%, write 0.6");
}

TEST(a_poll_cancels_by_throwing) {
  Options options;
  options.paths = 1'000'000'000;
  options.poll = [] { throw std::runtime_error("stop"); };
  std::string caught;
  try {
    greeks(BlackScholes{100, 0, 0.2}, Asian{100, 1.0, 12}, options);
  } catch (const std::runtime_error& error) {
    caught = error.what();
  }
  CHECK(caught == "stop");
}

TEST(numerical_errors_add_linearly_and_sampling_errors_do_not) {
  const detail::Entry a{{1, 3.5}, 0.5};
  const detail::Entry b{{2, 3}, 1};
  const auto sum = detail::weighted_sum({{1, a}, {-2, b}}, detail::Numbers::independent);
  CHECK(sum.estimate.value == -3 && sum.numerical_error == 2.5);
  CHECK_NEAR(sum.estimate.standard_error, 5 + 2.5, 1e-12);
}

TEST(the_version_macros_agree) {
  CHECK(COAREA_VERSION == std::to_string(COAREA_VERSION_MAJOR) + "." +
                              std::to_string(COAREA_VERSION_MINOR) + "." +
                              std::to_string(COAREA_VERSION_PATCH));
}
