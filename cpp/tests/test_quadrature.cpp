#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "harness.hpp"
#include "quadrature/gauss_kronrod.hpp"

namespace {

using namespace coarea::detail::quadrature;
using harness::inf;

const double pi = std::acos(-1.0);
const double log_root_two_pi = 0.5 * std::log(2 * pi);

double bell(double t) { return -0.5 * t * t; }

void check_integral(const Integral& found, double log_truth) {
  CHECK(found.converged);
  CHECK_NEAR(found.log_value, log_truth, 1e-9);
}

}  // namespace

TEST(quadrature_covers_finite_and_infinite_ranges) {
  check_integral(integrate_log(bell, {-inf, inf, 0, 1}), log_root_two_pi);
  check_integral(integrate_log([](double t) { return -t; }, {0, inf, 1, 1}), 0);
  check_integral(integrate_log([](double t) { return -t; }, {0, 1e9, 1, 1}), 0);
  check_integral(integrate_log([](double t) { return 30 * std::log(t); }, {0, 1, 0.5, 1}),
                 -std::log(31.0));
  check_integral(integrate_log([](double t) { return -std::log1p(t * t); }, {-inf, inf, 0, 1}),
                 std::log(pi));
  check_integral(integrate_log([](double t) { return -1.5 * std::log(t); }, {1, inf, 1, 1}),
                 std::log(2.0));
}

TEST(quadrature_works_beyond_the_range_of_doubles) {
  const auto gamma = [](double t) { return 4999 * std::log(t) - t; };
  check_integral(integrate_log(gamma, {0, inf, 5000, 70}), std::lgamma(5000.0));
  check_integral(integrate_log(bell, {30, inf, 0, 1}),
                 log_root_two_pi + std::log(0.5 * std::erfc(30 / std::sqrt(2.0))));
}

TEST(quadrature_recovers_from_a_poor_hint) {
  for (const double peak : {0.0, -3.7, 250.0}) {
    for (const double width : {1e-4, 0.1, 30.0, 1e5}) {
      check_integral(integrate_log(bell, {-inf, inf, peak, width}), log_root_two_pi);
    }
  }
}

TEST(quadrature_finds_a_distant_second_mode) {
  const auto modes = [](double t) { return std::max(bell(t), bell(t - 1234)); };
  check_integral(integrate_log(modes, {-inf, inf, 0.3, 600}), log_root_two_pi + std::log(2.0));
}

TEST(quadrature_finds_the_edges_of_a_support) {
  for (const double edge : {1e-3, 0.77, 2.2999, 2.3001, 40.0}) {
    const auto box = [&](double t) { return t > -0.1 && t < edge ? 0 : -inf; };
    const Integral found = integrate_log(box, {-inf, inf, 0, 1});
    check_integral(found, std::log(edge + 0.1));
    CHECK_NEAR(found.lower, -0.1, 1e-9);
    CHECK_NEAR(found.upper, edge, 1e-9);
  }
}

TEST(quadrature_integrates_a_singular_end) {
  check_integral(integrate_log([](double t) { return -0.5 * std::log(t) - t; }, {0, inf, 1, 1}),
                 0.5 * std::log(pi));
}

TEST(quadrature_reports_failure) {
  CHECK(!integrate_log([](double t) { return -std::log(t); }, {1, inf, 1, 1}).converged);
  CHECK(!integrate_log([](double t) { return std::sin(1e7 * t); }, {0, 1, 0.5, 1}).converged);
  const auto undefined_past = [](double limit) {
    return integrate_log([=](double t) { return t > limit ? std::nan("") : bell(t); },
                         {-inf, inf, 0, 1});
  };
  CHECK(std::isnan(undefined_past(2).log_value) && !undefined_past(2).converged);
  check_integral(undefined_past(20), log_root_two_pi);
}

TEST(quadrature_takes_means_in_batches) {
  const std::vector<Range> ranges(50, {-inf, inf, 0, 1});
  int calls = 0;
  const auto log_f = [&](const Nodes& nodes, double* out) {
    ++calls;
    for (std::size_t i = 0; i < nodes.count; ++i) {
      out[i] = bell(nodes.t[i] + 0.1 * static_cast<double>(nodes.index[i]));
    }
  };
  const auto g = [](const Nodes& nodes, double* out) {
    for (std::size_t i = 0; i < nodes.count; ++i) {
      out[2 * i] = nodes.t[i];
      out[2 * i + 1] = std::exp(nodes.t[i]);
    }
  };
  std::vector<double> means;
  const auto found = integrate_logs(log_f, g, 2, ranges, means);
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    const double mean = -0.1 * static_cast<double>(i);
    check_integral(found[i], log_root_two_pi);
    CHECK_NEAR(means[2 * i], mean, 1e-9);
    CHECK_NEAR(means[2 * i + 1], std::exp(mean + 0.5), 1e-9);
  }
  CHECK(calls < 10);
}
