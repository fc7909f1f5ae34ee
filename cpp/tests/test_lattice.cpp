#include <cmath>
#include <limits>
#include <vector>

#include "harness.hpp"
#include "models/diffusion/lattice.hpp"

namespace {

using namespace coarea;
using namespace coarea::detail;

constexpr double no_bound = std::numeric_limits<double>::infinity();

struct Solved {
  double value;
  MarketRisk risk;
};

// The undiscounted value of a call at 100, from a spot of 100, on nodes that include 95.
Solved call_on_lattice(const Model& model, double maturity,
                       const std::vector<Watch>& watches = {}) {
  const Diffusion diffusion(local_market(model).value_or(LocalMarket()).assets.at(0), maturity,
                            0.1);
  constexpr int reach = 900;
  std::vector<double> prices;
  for (int j = -reach; j <= reach; ++j) prices.push_back(100 * std::pow(0.95, -j / 25.0));
  Lattice lattice(diffusion, prices);
  const Passage passage = lattice.passage(0, maturity, watches, {60, 4, true});
  const std::size_t width = padded(1);
  std::vector<double> masses(prices.size() * width);
  std::vector<double> values(masses.size());
  masses[reach * width] = 1;
  for (std::size_t j = reach; j < prices.size(); ++j) values[j * width] = prices[j] - 100;
  const std::vector<double> payoff = values;
  passage.carry_adjoint(masses.data(), values.data(), width);
  passage.carry_masses(masses.data(), width);
  double by_masses = 0;
  for (std::size_t j = 0; j < masses.size(); ++j) by_masses += masses[j] * payoff[j];
  CHECK_NEAR(by_masses, values[reach * width], 1e-9);

  Diffusion::Adjoint adjoint = diffusion.new_adjoint();
  lattice.take_adjoint(adjoint);
  return {by_masses, diffusion.risk(adjoint, {true, true, true, false, true, true}, maturity)};
}

}  // namespace

TEST(a_lattice_gives_blacks_call_and_its_derivatives) {
  const Solved call = call_on_lattice(BlackScholes{100, 0, 0.2}, 1);
  CHECK_NEAR(call.value, 7.965567, 2e-4);
  CHECK_NEAR(call.risk.vol[0][0], 39.69525, 2e-3);
  CHECK_NEAR(call.risk.rate[0], 53.98278, 2e-3);
  CHECK_NEAR(call.risk.theta_maturity, -3.969525, 2e-4);
}

// Broadie, Glasserman and Kou (1997), and Haug (1998) without the rebate.
TEST(a_lattice_loses_mass_at_watched_barriers) {
  std::vector<Watch> dates;
  for (int k = 1; k <= 50; ++k) dates.push_back({k * 0.004, k * 0.004, 95, no_bound});
  CHECK_NEAR(call_on_lattice(BlackScholes{100, 0.1, 0.3}, 0.2, dates).value * std::exp(-0.02),
             4.907, 2e-3);
  const Solved always =
      call_on_lattice(BlackScholes{100, 0.08, 0.25, 0.04}, 0.5, {{0, 0.5, 95, no_bound}});
  CHECK_NEAR(always.value * std::exp(-0.04), 4.5126, 5e-4);
}

// Haug, Haug and Lewis's call. A dividend early in a passage and one late in it move differently.
TEST(a_lattice_drops_by_a_cash_dividend) {
  const auto call = [](double time, double amount) {
    return call_on_lattice(BlackScholes{100, 0.06, 0.3, 0, {{time, amount}}}, 1);
  };
  for (const double time : {0.5 - 1e-6, 0.5 + 1e-6}) {
    CHECK_NEAR(call(time, 7).value * std::exp(-0.06), 11.106242, 3e-4);
    CHECK_NEAR(call(time, 7).risk.dividend[0][1],
               (call(time, 7.1).value - call(time, 6.9).value) / 0.2, 1e-4);
  }
}
