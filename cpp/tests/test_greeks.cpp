#include <cmath>
#include <limits>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"

using namespace coarea;
using harness::cdf;

namespace {

Model black_scholes() { return BlackScholes{100, 0.05, 0.3}; }

Options with(Method method, std::uint64_t paths, Sampler sampler = Sampler::automatic) {
  Options options;
  options.which.push_back(Greek::theta_maturity);
  options.method = method;
  options.sampler = sampler;
  options.paths = paths;
  options.seed = 11;
  return options;
}

}  // namespace

TEST(a_digital_is_exact_far_into_the_tail) {
  for (const double strike : {20.0, 100.0, 130.0, 3000.0}) {
    const Greeks g = greeks(black_scholes(), Digital{strike, 1.0, 50}, with(Method::automatic, 5));
    const double d2 = (std::log(100 / strike) + 0.005) / 0.3;
    const double price = std::exp(-0.05) * cdf(d2);
    const double delta = std::exp(-0.05 - d2 * d2 / 2) / std::sqrt(2 * std::acos(-1.0)) / 30;
    CHECK_NEAR(g.price().value / price, 1, 1e-11);
    CHECK_NEAR(g.delta().value / delta, 1, 1e-11);
    CHECK_NEAR(g.gamma().value / delta, -(d2 + 0.3) / 30, 1e-11);
    CHECK(g.warnings.empty());
  }
}

// The true values in this file are by deterministic quadrature, unless credited.
TEST(each_unbiased_method_finds_the_papers_barrier) {
  for (const Method method : {Method::automatic, Method::cov, Method::lr}) {
    const Greeks g = greeks(black_scholes(), Barrier{100, 120, 1.0, 10}, with(method, 20'001));
    CHECK_ESTIMATE(g.price(), 0.9559558, 0.025);
    CHECK_ESTIMATE(g.delta(), -0.01711717, 0.0025);
    CHECK_ESTIMATE(g.gamma(), -0.002213748, 0.00035);
    CHECK_ESTIMATE(g.vega(), -5.732479, 0.4);
    CHECK_ESTIMATE(g.theta(), 1.12957, 0.16);
    CHECK_ESTIMATE(g.theta_maturity(), 0.8514253, 0.06);
  }
}

TEST(each_method_finds_the_papers_variance_gamma_asian_digital) {
  const FengLiuVarianceGamma model{100, 0.05, 0.2, -0.2, 10};
  for (const Method method : {Method::automatic, Method::cov, Method::cmc, Method::bump}) {
    const Greeks g = greeks(model, AsianDigital{100, 1.0, 10}, with(method, 8000));
    CHECK_ESTIMATE(g.price(), 0.4057147, 0.006);
    CHECK_ESTIMATE(g.delta(), 0.03022357, 0.0015);
    CHECK(g.biased == (method == Method::bump));
  }
}

// Fang and Oosterlee (2008); Lewis; and two models that reduce to Black–Scholes.
TEST(each_model_prices_a_call) {
  const Options options = with(Method::automatic, 4096);
  const European call{100, 1.0};
  CHECK_ESTIMATE(
      greeks(VarianceGamma{100, 0.1, 0.12, -0.14, 0.2}, European{90, 1.0}, options).price(),
      19.099354724, 0.02);
  CHECK_ESTIMATE(greeks(Heston{100, 0.01, 0.04, 4, 0.25, 1, -0.5, 0.02}, call, options).price(),
                 16.070154917, 0.06);
  const double vanilla = 100 * cdf(0.095 / 0.3) - 100 * std::exp(-0.05) * cdf(0.005 / 0.3);
  CHECK_ESTIMATE(greeks(Merton{100, 0.05, 0.3, 2, 0, 0}, call, options).price(), vanilla, 1e-9);
  CHECK_ESTIMATE(greeks(CEV{100, 0.05, 0.3, 1, 0, 4}, call, options).price(), vanilla, 0.4);
}

TEST(a_worst_of_digital_on_independent_assets_is_a_product) {
  const MultiAssetBlackScholes model{{100, 100}, 0.05, {0.3, 0.3}, {{1, 0}, {0, 1}}};
  const Contract digital =
      pay(std::exp(-0.05), 1.0, minimum({price(1.0, 0), price(1.0, 1)}) >= 100);
  const Greeks g = greeks(model, digital, with(Method::automatic, 4096));
  CHECK_ESTIMATE(g.price(), 0.4819392 * 0.4819392, 2e-4);
  CHECK_ESTIMATE(g.delta(1), 0.4819392 * 0.01264776, 5e-5);
  CHECK_ESTIMATE(g.gamma(0, 1), 0.01264776 * 0.01264776, 2e-6);
}

TEST(an_autocallable_that_cannot_be_called_or_lose_is_a_bond) {
  Autocallable note{{100}, 2.0, 2, {std::numeric_limits<double>::infinity()}, 0.04, 0, 0};
  const Greeks g = greeks(black_scholes(), note, with(Method::automatic, 16));
  CHECK_NEAR(g.price().value, 4 * std::exp(-0.05) + 104 * std::exp(-0.1), 1e-12);
  note.knock_in = 100;
  note.knock_in_monitoring = 24;
  const double put = greeks(black_scholes(), European{100, 2.0, Right::put}).price().value;
  CHECK_ESTIMATE(greeks(black_scholes(), note, with(Method::automatic, 2048)).price(),
                 g.price().value - put, 0.1);
}

TEST(a_touch_at_the_hit_and_a_no_touch_share_one_unit_without_interest) {
  Touch hit{115, 1.0, 13};
  hit.paid = Paid::hit;
  const Contract both = hit + Touch{115, 1.0, 13, Direction::up, TouchKind::no_touch};
  const Greeks g = greeks(BlackScholes{100, 0, 0.3}, both, with(Method::automatic, 100));
  CHECK_NEAR(g.price().value, 1, 1e-12);
  CHECK_NEAR(g.delta().value, 0, 1e-12);
}

TEST(threads_do_not_change_the_bits) {
  for (const Sampler sampler : {Sampler::random, Sampler::sobol}) {
    Options options = with(Method::automatic, 5003, sampler);
    options.threads = 1;
    const Greeks one = greeks(black_scholes(), Asian{100, 1.0, 6}, options);
    options.threads = 7;
    const Greeks seven = greeks(black_scholes(), Asian{100, 1.0, 6}, options);
    CHECK(one.gamma().value == seven.gamma().value);
    CHECK(one.gamma().standard_error == seven.gamma().standard_error);
  }
}

TEST(a_tolerance_sets_the_path_count) {
  Options options;
  options.which = {Greek::vega};
  options.rtol = 0.005;
  const Greeks g = greeks(black_scholes(), Barrier{100, 120, 1.0, 10}, options);
  CHECK_ESTIMATE(g.vega(), -5.732479, 0.03);
  CHECK(g.paths < 100'000);
  CHECK_REFUSED(g.delta(), "delta was not requested");
}

TEST(a_cancelled_run_returns_the_estimate_so_far) {
  Options options = with(Method::automatic, 1'000'000'000);
  options.threads = 1;
  options.progress = [](std::uint64_t /*done*/, std::uint64_t /*planned*/) { return false; };
  const Greeks g = greeks(black_scholes(), Barrier{100, 120, 1.0, 10}, options);
  CHECK(g.cancelled);
  CHECK(g.paths < 1'000'000);
  CHECK_ESTIMATE(g.price(), 0.9559558, 0.01);
}

TEST(infinite_variance_is_flagged) {
  const VarianceGamma model{100, 0.05, 0.2, -0.2, 0.2};
  const Greeks g = greeks(model, Digital{100, 1.0, 50}, with(Method::cov, 500));
  CHECK(g.warnings.back().find("infinite variance") != std::string::npos);
}

TEST(bad_input_is_refused_by_name) {
  const Barrier barrier{100, 120, 1.0, 10};
  CHECK_REFUSED(greeks(BlackScholes{NAN, 0.05, 0.3}, barrier), "spot must be positive");
  CHECK_REFUSED(greeks(BlackScholes{100, INFINITY, 0.3}, barrier), "rate must be");
  CHECK_REFUSED(greeks(BlackScholes{100, 0.05, -0.3}, barrier), "vol must be positive");
  CHECK_REFUSED(greeks(VarianceGamma{100, 0.05, 0.2, 2, 1}, barrier), "drift correction");
  CHECK_REFUSED(greeks(black_scholes(), Barrier{100, 120, 101.0, 10}), "maturity must be");
  CHECK_REFUSED(greeks(black_scholes(), Barrier{100, 120, 1.0, {0.5, 0.25}}),
                "monitoring must be sorted");
  CHECK_REFUSED(greeks(black_scholes(), Barrier{100, 120, 1.0, 10'001}), "monitoring must be from");
  CHECK_REFUSED(greeks(black_scholes(), barrier, with(Method::cov, 1)), "paths must be from");
  CHECK_REFUSED(greeks(black_scholes(), barrier, with(Method::cmc, 100)), "does not apply");
  CHECK_REFUSED(
      greeks(black_scholes(), pay(1, 1.0, price(1.0) > price(0.5)), with(Method::cov, 100)),
      "falls with others");
  CHECK_REFUSED(VolCurve::from_implied({1, 2}, {0.3, 0.2}), "forward variance");
}
