#include "pricing/shared/plan.hpp"

#include <algorithm>
#include <stdexcept>

#include "contracts/expression.hpp"
#include "contracts/staircases.hpp"
#include "pricing/shared/aim.hpp"
#include "pricing/shared/early_calls.hpp"
#include "pricing/shared/rare.hpp"

namespace coarea::detail {
namespace {

// The last step alone must move every condition, and leave no kink.
void require_cmc_applies(const Graph& graph) {
  const auto moves = [&](Graph::Index node) {
    const auto in_last_step = [&](const Graph::Weighted& price) {
      return price.index + graph.assets >= graph.price_nodes;
    };
    if (node < graph.price_nodes) return in_last_step({node, 1});
    const auto& blend = graph.blends[node - graph.price_nodes];
    return std::any_of(blend.begin(), blend.end(), in_last_step);
  };
  bool applies = graph.smooth;
  for (const auto& crossing : graph.node_crossings) applies = applies && moves(crossing.node);
  for (const auto& sum : graph.sum_crossings) {
    applies = applies && std::any_of(sum.parts.begin(), sum.parts.end(),
                                     [&](const auto& part) { return moves(part.node); });
  }
  if (applies || graph.flows.empty()) return;
  throw std::invalid_argument(
      "method 'cmc' does not apply to this contract: it integrates out the last step only, which "
      "leaves the jump of a barrier, a maximum, a minimum or any condition on an earlier date. Use "
      "method 'auto' or 'cov'");
}

// Sobol points set a path's coordinates along a few orthonormal directions of its normals, and
// pseudo-random numbers, the *padding*, set the rest. Each direction costs a pass over the path,
// and these many were measured to give the least error for the time.
constexpr std::size_t most_price_directions = 16;

// A barrier on many dates is decided by the path's fine detail, which the later directions describe
// no better than padding does. So it takes fewer, unless mixing variables, sums or many limits make
// the path so costly that a direction's pass hardly counts.
std::size_t price_directions(const SharedPlan& plan) {
  constexpr std::size_t for_each_asset = 8;
  const Graph& graph = plan.graph;
  const bool cheap = plan.dynamics.drivers + graph.sum_parts == 0 && plan.stages.slots <= 16;
  if (!cheap || plan.stages.whole().extreme_crossings.empty() ||
      graph.price_nodes <= most_price_directions)
    return most_price_directions;
  return std::min(for_each_asset * graph.assets, most_price_directions);
}

// The correlation's principal components among the independent normals, which are those of LᵀL.
Eigensystem factors_of(const Dynamics& dynamics) {
  const std::size_t n = dynamics.assets();
  std::vector<double> gram(n * n, 0.0);
  for (std::size_t i = 0; i < n * n; ++i) {
    for (std::size_t k = 0; k < n; ++k)
      gram[i] += dynamics.cholesky[k * n + i / n] * dynamics.cholesky[k * n + i % n];
  }
  return eigensystem(std::move(gram), n);
}

void add_price_basis(SharedPlan& plan) {
  const std::size_t n = plan.dynamics.assets();
  // The fibre in the independent normals: L⁻¹ direction, which is Lᵀ dual.
  std::vector<double> lead(plan.aim.dual.size(), 0.0);
  for (std::size_t i = 0; i < lead.size(); ++i) {
    for (std::size_t j = 0; j < n; ++j)
      lead[i] += plan.dynamics.cholesky[j * n + i % n] * plan.aim.dual[i - i % n + j];
  }
  // A fixed fibre that is integrated exactly gives the same value from any of its points.
  const bool exact = plan.method == Method::automatic && plan.graph.longest_kinked == 0 &&
                     !plan.dynamics.mixed() && !plan.early_calls;
  const std::size_t integrated = exact ? 1 : 0;
  plan.price_basis = brownian_basis(
      plan.timeline.dates, factors_of(plan.dynamics), lead, integrated + price_directions(plan),
      plan.early_calls ? plan.early_calls->key_steps : std::vector<std::size_t>{});
  plan.price_basis.integrated = integrated;
  // Padding is the costly part of a draw. Where the fibre integral has kinks, the same padding
  // gives a nearly independent value at another Sobol point, so several points share it. A smooth
  // integral keeps little variance but the padding's own, which sharing would not average away.
  plan.shares_padding = plan.method == Method::automatic && !plan.graph.smooth &&
                        plan.price_basis.count < plan.price_basis.dim;
  if (plan.shares_padding)
    plan.correlated_basis = correlated(plan.price_basis, plan.dynamics.cholesky, n);
}

}  // namespace

std::optional<Graph> shared_graph(const Plan& plan, const Contract& live) {
  const bool free = plan.method == Method::automatic;
  if (plan.dynamics.curved) {
    if (free) return std::nullopt;
    throw std::invalid_argument("method must be 'auto' under local volatility or cash dividends");
  }
  // A graph can be quadratic in the contract, as with memory coupons; a program never is.
  const double largest = free ? 1e5 + 10 * static_cast<double>(in_order(live).size()) : 2e6;
  Compiled compiled = compile(live, plan.timeline.dates, plan.dynamics.spot, largest);
  if (!compiled.graph && !free)
    throw std::invalid_argument("method must be 'auto', because the contract " + compiled.obstacle);
  return std::move(compiled.graph);
}

SharedPlan plan_shared_fibre(Plan common, Graph graph, const Options& options,
                             std::uint64_t paths) {
  SharedPlan plan{std::move(common), std::move(graph)};
  choose_sampler(plan, options, paths, plan.graph.price_nodes + plan.dynamics.drivers > 1);
  if (plan.method == Method::cmc) require_cmc_applies(plan.graph);
  if (plan.method == Method::cov || plan.method == Method::cmc) {
    plan.aim =
        aim_at_step(plan.dynamics, plan.method == Method::cov ? 0 : plan.timeline.steps() - 1);
  } else {
    plan.early_calls = plan_early_calls(plan);
    if (!plan.early_calls) plan.aim = aim_at_conditions(plan.dynamics, plan.graph);
  }
  look_for_rare_events(plan);
  const bool automatic = plan.method == Method::automatic;
  if (automatic) gather_staircases(plan.graph);
  // The other estimators, a smooth gamma and early calls read every limit at once.
  plan.stages = arrange(plan.graph, automatic && !plan.graph.smooth && !plan.early_calls);
  std::vector<double> pay_dates;
  const auto discount = [&](double date, double weight) {
    plan.discounts.push_back(discount_at(plan, date, weight, pay_dates.size()));
    pay_dates.push_back(date);
  };
  for (const auto& flow : plan.graph.flows) discount(flow.date, flow.weight);
  for (const auto& staircase : plan.graph.staircases) discount(staircase.date, 1);
  plan.risk = lay_out_risk(plan, std::move(pay_dates));
  if (plan.sampler == Sampler::sobol) add_price_basis(plan);
  return plan;
}

}  // namespace coarea::detail
