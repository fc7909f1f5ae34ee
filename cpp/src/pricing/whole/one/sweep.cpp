#include "pricing/whole/one/sweep.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "pricing/whole/one/convexity.hpp"
#include "pricing/whole/one/passes.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

class OneAssetSweep final : public Sweep {
 public:
  OneAssetSweep(const Problem& problem, double level)
      : problem_(problem), mesh_(problem.line->at(level)) {}

  [[nodiscard]] Cost cost() const override { return mesh_.cost; }

  [[nodiscard]] Swept run(const Request& request) const override {
    Swept total =
        extrapolated(problem_, request, cost().seconds, [&](const Solving& how, Swept& swept) {
          LinePasses passes(problem_.automaton, problem_.discounts, how.diffusion(),
                            how.prices(mesh_), how.paces(mesh_));
          const Columns values = passes.backward(request.adjoint);
          Columns masses = read_today(mesh_.starts, passes.prices(), values[0], swept);
          if (request.adjoint) passes.forward(std::move(masses), swept.flows, swept.adjoints[0]);
        });
    // Deep in the region of exercise, gamma is far smaller than the grid's error.
    if (is_convex(problem_, total.gamma[0] < 0 ? 1 : -1)) total.gamma[0] = 0;
    return total;
  }

 private:
  const Problem& problem_;
  Mesh mesh_;
};

}  // namespace

std::vector<double> Solving::prices(const Mesh& mesh) const {
  return fine ? bisected(mesh.prices) : mesh.prices;
}

std::vector<Pace> Solving::paces(const Mesh& mesh) const {
  std::vector<Pace> all = mesh.paces;
  for (Pace& pace : all) pace.stretches = request.stretches;
  return all;
}

Columns read_today(const std::vector<double>& starts, const std::vector<double>& prices,
                   const double* values, Swept& swept) {
  // Of a value: a smaller second difference is a straight line's.
  constexpr double rounding = 1e-13;
  const auto at = [&](std::size_t start) { return values[nearest_node(prices, starts[start])]; };
  const double bump = starts[2] - starts[1];
  const double bend = at(2) - 2 * at(1) + at(0);
  swept.price = at(1);
  swept.delta[0] = (at(2) - at(0)) / (2 * bump);
  swept.gamma[0] = std::abs(bend) > rounding * std::abs(at(1)) ? bend / (bump * bump) : 0;
  Columns masses(prices.size(), 1);
  masses[0][nearest_node(prices, starts[1])] = 1;
  return masses;
}

Swept extrapolated(const Problem& problem, const Request& request, double seconds,
                   const std::function<void(const Solving&, Swept&)>& solve) {
  // Waking a thread would take longer than a smaller sweep.
  constexpr double worth_a_thread = 2e-3;
  Swept total{0, {0}, {0}, std::vector<double>(problem.discounts.size()), {}, {0}};
  total.adjoints.push_back(request.diffusions[0]->new_adjoint());
  Swept coarse = total;
  parallel_for(2, seconds > worth_a_thread ? request.threads : 1, [&](std::size_t i, std::size_t) {
    solve({request, i == 0}, i == 0 ? total : coarse);
  });
  const auto extrapolate = [](std::vector<double>& fine, const std::vector<double>& other) {
    for (std::size_t i = 0; i < fine.size(); ++i)
      fine[i] = fine_weight * fine[i] + coarse_weight * other[i];
  };
  total.price = fine_weight * total.price + coarse_weight * coarse.price;
  extrapolate(total.delta, coarse.delta);
  extrapolate(total.gamma, coarse.gamma);
  extrapolate(total.flows, coarse.flows);
  extrapolate(total.adjoints[0], coarse.adjoints[0]);
  return total;
}

std::unique_ptr<Sweep> sweep_of_one_asset(const Problem& problem, double level) {
  if (problem.automaton.opening) return sweep_with_reference(problem, level);
  return std::make_unique<OneAssetSweep>(problem, level);
}

}  // namespace coarea::detail::whole
