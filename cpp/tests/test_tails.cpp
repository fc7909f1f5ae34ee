#include <cmath>

#include "coarea/any_density.hpp"
#include "harness.hpp"

using namespace coarea;

TEST(a_linear_loss_has_its_quantile_and_shortfall_in_closed_form) {
  const Normal law({0, 0}, {{1, 0}, {0, 1}});
  const auto second = [](const double* x) { return x[1]; };
  const TailEstimate risk = quantile(law, Linear({3, 4}), {0.5, 0.975}, second, {}, {256, 1});
  CHECK_ESTIMATE(risk.values[1], 5 * 1.959964, 1e-9);
  CHECK_ESTIMATE(risk.gradient[1], 0.8 * 1.959964, 1e-9);
  const TailEstimate beyond = shortfall(law, Linear({3, 4}), {0.975}, second, {}, {256, 1});
  CHECK_ESTIMATE(beyond.values[0], 5 * 2.337803, 1e-9);
  CHECK_ESTIMATE(beyond.gradient[0], 0.8 * 2.337803, 0.005);
  CHECK_REFUSED(quantile(law, Max(), {1.0}), "level must be between 0 and 1");
}

// The lesser of two standard exponentials is exponential with a mean of 1/2.
TEST(a_callable_loss_has_its_quantile_and_shortfall_from_fibres) {
  const Independent law({Marginal::exponential(), Marginal::exponential(), Marginal::constant(2)});
  const auto loss = [](const double* x) { return x[2] * std::fmin(x[0], x[1]); };
  const auto slope = [](const double* x) { return std::fmin(x[0], x[1]); };
  const TailEstimate risk = quantile(law, loss, {0.8}, slope, {}, {4096, 1});
  CHECK_ESTIMATE(risk.values[0], std::log(5), 1e-3);
  CHECK_ESTIMATE(risk.gradient[0], std::log(5) / 2, 1e-3);
  const TailEstimate beyond = shortfall(law, loss, {0.8}, slope, {}, {4096, 1});
  CHECK_ESTIMATE(beyond.values[0], 1 + std::log(5), 0.01);
  CHECK_ESTIMATE(beyond.gradient[0], (1 + std::log(5)) / 2, 0.005);
  CHECK(beyond.warnings.empty());
}

// Two symmetric triangles add up like four uniforms.
TEST(triangular_marginals_along_a_cut_and_along_rays) {
  const Independent law({Marginal::triangular(0.5, 1, 2), Marginal::triangular(0.5, 1, 2)});
  for (const auto method : {Chance::Method::automatic, Chance::Method::cov}) {
    const Chance found = chance(law, {{1, 1}}, {3}, method, {4096, 1});
    CHECK_ESTIMATE(found.probability, 1.0 / 24, 0.002);
    CHECK_ESTIMATE(found.bound_gradient[0], 1.0 / 6, 0.004);
  }
}
