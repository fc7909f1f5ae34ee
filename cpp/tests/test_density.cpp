#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <stdexcept>
#include <vector>

#include "coarea/any_density.hpp"
#include "density/family.hpp"
#include "density/laws/gamma_quantile.hpp"
#include "harness.hpp"
#include "quadrature/gauss_kronrod.hpp"

namespace {

using namespace coarea;
using harness::cdf;
using harness::inf;

double pdf(double z) { return std::exp(-0.5 * z * z) / std::sqrt(2 * std::acos(-1.0)); }

Normal standard_pair() { return {{0, 0}, {{1, 0}, {0, 1}}}; }
Independent exponential_pair() {
  return Independent({Marginal::exponential(), Marginal::exponential()});
}
double first(const double* x) { return x[0]; }

}  // namespace

TEST(standard_families_agree_with_quadrature) {
  using detail::fibres::Family;
  for (const Family& family :
       {Family::normal(), Family::student(0.5), Family::student(300), Family::log_gamma(0.2),
        Family::log_gamma(250), Family::log_beta_prime(0.5, 2), Family::log_beta_prime(250, 3)}) {
    const auto log_f = [&](double z) { return family.log_density(z); };
    for (const double offset : {-9.0, -1.0, 0.0, 0.3, 2.0}) {
      const double z = family.mode() + offset * family.width();
      for (const auto& [from, to] : {std::pair(-inf, z), std::pair(z, inf)}) {
        const auto integral =
            detail::quadrature::integrate_log(log_f, {from, to, family.mode(), family.width()});
        if (integral.log_value > -700)
          CHECK_NEAR(std::log(family.mass(from, to)), integral.log_value, 1e-8);
      }
    }
  }
}

TEST(density_of_a_maximum_at_any_sign) {
  const std::vector<double> at{-1, 0, 1};
  const DensityEstimate found = density(standard_pair(), Max(), at, {}, {4000, 1});
  for (std::size_t k = 0; k < at.size(); ++k) {
    CHECK_ESTIMATE(found.values[k], 2 * pdf(at[k]) * cdf(at[k]), 0.003);
  }
  CHECK(found.warnings.empty());
}

TEST(expectation_and_its_derivative_from_callables) {
  const auto sum = [](const double* x) { return x[0] + x[1]; };
  for (const Mapping& mapping : {Mapping::radial(), Mapping::coordinate(1)}) {
    const Sampling sampling{1000, 2};
    CHECK_ESTIMATE(expectation(exponential_pair(), sum, {2}, first, mapping, sampling).values[0],
                   1 - 5 * std::exp(-2), 0.01);
    CHECK_ESTIMATE(sensitivity(exponential_pair(), sum, {2}, first, mapping, sampling).values[0],
                   2 * std::exp(-2), 0.015);
    CHECK_ESTIMATE(
        conditional_expectation(exponential_pair(), sum, {2}, first, mapping, sampling).values[0],
        1, 0.03);
  }
}

TEST(a_users_density_and_mapping) {
  const auto sample = [](std::uint64_t seed, std::size_t count, double* out) {
    std::mt19937_64 generator(seed);
    std::generate_n(out, 2 * count, [&] { return std::normal_distribution<double>()(generator); });
  };
  const Density law([](const double* x) { return -0.5 * (x[0] * x[0] + x[1] * x[1]); }, sample, 2);
  const auto shift = [](const Points& x, const double* t, double* out) {
    for (std::size_t i = 0; i < 2 * x.count; ++i) {
      out[i] = x.data[i] + (t[i / 2] - x[i / 2][0] - x[i / 2][1]) / 2;
    }
  };
  const Mapping mapping = Mapping::user(shift, [](const double*) { return 0.0; });
  const DensityEstimate found = density(law, Linear({1, 1}), {1}, mapping, {100, 1});
  CHECK_ESTIMATE(found.values[0], pdf(1 / std::sqrt(2.0)) / std::sqrt(2.0), 1e-9);
  CHECK(found.fibre == "user" && found.warnings.empty());
}

TEST(both_roots_of_a_square_count) {
  const auto square = [](const double* x) { return (x[0] - 1) * (x[0] - 1); };
  const DensityEstimate found = density(Normal({0}, {{1}}), square, {4}, {}, {10, 1});
  CHECK_ESTIMATE(found.values[0], (pdf(-1) + pdf(3)) / 4, 1e-9);
}

TEST(joint_chance_by_each_method) {
  for (const auto method : {Chance::Method::automatic, Chance::Method::cov, Chance::Method::cmc}) {
    const Chance found = chance(standard_pair(), {{1, 0}, {0, 1}}, {0, 1}, method, {4000, 1});
    CHECK_ESTIMATE(found.probability, cdf(1) / 2, 0.01);
    CHECK_ESTIMATE(found.bound_gradient[0], pdf(0) * cdf(1), 0.01);
    CHECK_ESTIMATE(found.gradient[1], pdf(0) * pdf(1), 0.01);
    CHECK_ESTIMATE(found.gradient[3], -pdf(1) / 2, 0.01);
  }
  const Chance single = chance(StudentT({1, 0}, {{1, 0}, {0, 1}}, 1), {{1, 0}}, {2});
  CHECK(single.exact);
  CHECK_NEAR(single.probability.value, 0.75, 1e-14);
}

TEST(two_sided_and_rare_chances) {
  const Chance box = chance(standard_pair(), {{1, 0}, {0, 1}}, {inf}, {6, 7});
  CHECK_NEAR(box.probability.value / (cdf(-6) * cdf(-7)), 1, 1e-10);
  CHECK_NEAR(box.lower_gradient[1].value / (cdf(-6) * pdf(7)), -1, 1e-10);
  CHECK(box.bound_gradient.size() == 1 && box.bound_gradient[0].value == 0);
}

TEST(gamma_quantiles_invert_the_law) {
  for (const double shape : {0.1, 1.0, 7.5, 1e4}) {
    const detail::fibres::GammaQuantile quantile(shape, 37);
    const auto family = detail::fibres::Family::log_gamma(shape);
    for (const double z : {0.03, 0.81, 2.57, 6.2, 30.1}) {
      CHECK_NEAR(family.mass(-inf, quantile.log_at(-z)) / cdf(-z), 1, 1e-8);
      CHECK_NEAR(family.mass(quantile.log_at(z), inf) / cdf(-z), 1, 1e-8);
    }
  }
}

TEST(a_density_meets_its_tolerance_or_stops_when_told) {
  Sampling sampling{10'000'000'000, 1, 1};
  sampling.rtol = 1e-3;
  const DensityEstimate met = density(standard_pair(), Max(), {1}, {}, sampling);
  CHECK_ESTIMATE(met.values[0], 2 * pdf(1) * cdf(1), 1e-3);
  CHECK(!met.cancelled && met.paths < 100'000 && met.sampler == Sampler::sobol);
  sampling.rtol.reset();
  sampling.progress = [](std::uint64_t, std::uint64_t) { return false; };
  const DensityEstimate stopped = density(standard_pair(), Max(), {1}, {}, sampling);
  CHECK_ESTIMATE(stopped.values[0], 2 * pdf(1) * cdf(1), 1e-3);
  CHECK(stopped.cancelled);
}

TEST(density_has_the_same_bits_on_any_threads) {
  const auto on = [](int threads) {
    return density(standard_pair(), Min(), {0.5}, {}, {5000, 1, threads}).values[0];
  };
  CHECK(on(1).value == on(3).value && on(1).standard_error == on(3).standard_error);
}

TEST(a_poll_that_throws_cancels_a_density) {
  const Sampling endless{10'000'000'000, 1, 2, [] { throw std::invalid_argument("cancelled"); }};
  CHECK_REFUSED(density(standard_pair(), Max(), {1}, {}, endless), "cancelled");
}

TEST(any_density_refuses_bad_input) {
  CHECK_REFUSED(Normal({0, 0}, {{1, 2}, {2, 1}}), "positive definite");
  CHECK_REFUSED(Normal({0, 0}, {{1, 0}, {0}}), "each row of cov");
  CHECK_REFUSED(density(standard_pair(), {}, {1}), "components of h");
  CHECK_REFUSED(density(standard_pair(), Max(), {}), "size of at");
  CHECK_REFUSED(density(standard_pair(), Max(), {0}, Mapping::radial()), "non-zero");
  CHECK_REFUSED(chance(standard_pair(), {{1, 1}}, {1, 2}), "length of bound");
  CHECK(!density(standard_pair(), Max(), {-50}, {}, {100, 1}).warnings.empty());
}
