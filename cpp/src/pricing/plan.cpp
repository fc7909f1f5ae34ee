#include "pricing/plan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "contracts/continuous.hpp"
#include "contracts/expression.hpp"
#include "contracts/staircases.hpp"
#include "contracts/today.hpp"
#include "market/limits.hpp"
#include "models/bridged_steps.hpp"
#include "pricing/aim.hpp"
#include "pricing/own/terms.hpp"
#include "pricing/rare.hpp"
#include "pricing/shared/early_calls.hpp"
#include "random/sobol_table.hpp"

namespace coarea::detail {
namespace {

Method choose_method(const Model& model, const Options& options) {
  const bool quadrature = options.normaliser == Normaliser::quadrature;
  const bool density_only = !traits_of(model).normal_steps;
  if (options.method == Method::automatic && quadrature) return Method::cov;
  if (quadrature && options.method != Method::cov) {
    throw std::invalid_argument(
        "normaliser 'quadrature' needs method 'cov', the only one with a normaliser");
  }
  if (density_only && (options.method == Method::cmc || options.method == Method::lr)) {
    throw std::invalid_argument(
        "method must be 'auto', 'cov' or 'bump' under a model whose steps are not jointly normal, "
        "such as CEV");
  }
  return options.method;
}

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

// A difference of two prices holds both Liu–Hong terms at once.
bool has_terms(Greek greek, const Dynamics& dynamics) {
  if (greek == Greek::price || greek == Greek::gamma) return false;
  return !dynamics.differenced || greek == Greek::delta || greek == Greek::rho;
}

Outputs lay_out(const std::vector<Greek>& which, const Dynamics& dynamics, bool split) {
  const std::size_t assets = dynamics.assets();
  if (which.empty()) refuse("which", "at least one Greek", 0);
  Outputs outputs;
  outputs.split = split;
  for (const Greek greek : which) {
    const auto index = static_cast<std::size_t>(greek);
    outputs.requested.at(index) = true;
    if (index < row_greeks) outputs.wanted[index] = true;
    // Sums have no moments, so delta's vouch for them.
    if (index >= row_greeks || (dynamics.curved && greek > Greek::gamma))
      outputs.wanted[static_cast<std::size_t>(Greek::delta)] = true;
  }
  const std::array<std::size_t, row_greeks> sizes{1, assets, assets * assets, assets, 1, 1, 1};
  std::partial_sum(sizes.begin(), sizes.end(), outputs.offsets.begin() + 1);
  for (std::size_t row = 0; row < (split ? 3 : 1); ++row) {
    for (std::size_t g = 0; g < row_greeks; ++g) {
      if (!outputs.wanted[g] || (row > 0 && !has_terms(Greek(g), dynamics))) continue;
      for (std::size_t i = 0; i < sizes[g]; ++i)
        outputs.kept.push_back(row * outputs.width() + outputs.offsets[g] + i);
    }
  }
  return outputs;
}

// Sobol points set a path's coordinates along a few orthonormal directions of its normals, and
// pseudo-random numbers, the *padding*, set the rest. Each direction costs a pass over the path,
// and these many were measured to give the least error for the time.
constexpr std::size_t most_price_directions = 16;
constexpr std::size_t driver_directions = 8;

// A barrier on many dates is decided by the path's fine detail, which the later directions describe
// no better than padding does. So it takes fewer, unless mixing variables, sums or many limits make
// the path so costly that a direction's pass hardly counts.
std::size_t price_directions(const Plan& plan) {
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

void add_price_basis(Plan& plan) {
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

void add_driver_basis(Plan& plan) {
  if (plan.dynamics.drivers == 0) return;
  std::vector<double> ticks(plan.dynamics.drivers);
  std::iota(ticks.begin(), ticks.end(), 1.0);
  const std::vector<double> total(ticks.size(), 1 / std::sqrt(ticks.back()));
  plan.driver_basis = brownian_basis(ticks, {{1}, {1}}, total, driver_directions);
}

std::vector<double> anchored_parts(const Timeline& timeline) {
  std::vector<double> parts(timeline.steps(), 0.0);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    if (!timeline.speeds.empty()) {
      parts[k] = timeline.dates[k] - timeline.speeds[k];
    } else if (!timeline.anchored.empty() && timeline.anchored[k]) {
      parts[k] = timeline.dates[k];
    }
  }
  return parts;
}

// The contract's graph, or none where each boundary is to have its own fibre.
std::optional<Graph> shared_graph(const Plan& plan, const Contract& contract,
                                  std::size_t expressions) {
  const bool free = plan.method == Method::automatic;
  if (plan.dynamics.curved) {
    if (free) return std::nullopt;
    throw std::invalid_argument("method must be 'auto' under local volatility or cash dividends");
  }
  // A graph can be quadratic in the contract, as with memory coupons; a program never is.
  const double largest = free ? 1e5 + 10 * static_cast<double>(expressions) : 2e6;
  Compiled compiled = compile(contract, plan.timeline.dates, plan.dynamics.spot, largest);
  if (!compiled.graph && !free)
    throw std::invalid_argument("method must be 'auto', because the contract " + compiled.obstacle);
  return std::move(compiled.graph);
}

void plan_shared_fibre(Plan& plan, Graph graph) {
  plan.graph = std::move(graph);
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
}

std::vector<double> spots_of(const Model& model) {
  return std::visit([](const auto& m) { return std::vector<double>{m.spot}; }, model);
}

}  // namespace

Discount discount_at(const Plan& plan, double date, double weight, std::size_t index) {
  const Ramp& rate = plan.dynamics.rate;
  return {weight * std::exp(-rate.at(date)),
          {0, -date, date > same_date ? rate.slope(0) : 0,
           rate.slope(date) * date / plan.timeline.maturity},
          index};
}

Plan make_plan(const Model& model, const Contract& written, const Options& options,
               std::uint64_t paths, const Resolution& resolution) {
  const auto [contract, warnings] = as_of_today(written, options.fixings, spots_of(model));
  Plan plan{};
  plan.method = choose_method(model, options);
  plan.quadrature = options.normaliser == Normaliser::quadrature;
  plan.seed = options.seed;

  const auto nodes = in_order(contract);
  // The baselines keep every date, because their error depends on the steps.
  auto dates = dates_of(contract, nodes,
                        plan.method != Method::automatic || traits_of(model).depends_on_steps);
  if (dates.empty()) dates.push_back(0.01);
  Timeline timeline{dates, std::max(last_pay_date(contract), 100 * same_date)};
  timeline.watched = std::any_of(nodes.begin(), nodes.end(),
                                 [](const Expression* e) { return !e->corridors.empty(); });
  if (timeline.watched) timeline.clearance = joint_clearance(contract, spots_of(model));
  timeline.log_euler = plan.method != Method::automatic;
  for (const CashFlow& flow : Blocks::flows(contract)) timeline.pays_at_hit |= flow.at_exit;
  plan.timeline = timeline_of(model, timeline);
  plan.timeline.resolution = resolution;
  plan.dynamics = dynamics_of(model, plan.timeline);
  plan.dynamics.warnings.insert(plan.dynamics.warnings.end(), warnings.begin(), warnings.end());
  plan.outputs = lay_out(options.which, plan.dynamics, plan.method == Method::cov);
  if (plan.outputs.wants(Greek::theta_maturity))
    warn_of_dates_on_pillars(plan.dynamics, plan.timeline);
  plan.wanted = {plan.outputs.wants(Greek::vega), plan.outputs.wants(Greek::rho),
                 plan.outputs.wants(Greek::theta), plan.outputs.wants(Greek::theta_maturity)};
  std::optional<Graph> graph = shared_graph(plan, contract, nodes.size());

  // Sobol points help once the jump is integrated out, if anything random is left.
  const bool smoothed = options.method == Method::automatic && !plan.quadrature &&
                        (!graph || graph->price_nodes + plan.dynamics.drivers > 1);
  plan.sampler = options.sampler != Sampler::automatic    ? options.sampler
                 : smoothed && paths >= least_sobol_paths ? Sampler::sobol
                                                          : Sampler::random;
  if (plan.sampler == Sampler::sobol) add_driver_basis(plan);
  if (graph) {
    plan_shared_fibre(plan, std::move(*graph));
    return plan;
  }
  Program program =
      program_of(contract, plan.timeline.dates, anchored_parts(plan.timeline), plan.dynamics.spot);
  plan.graph.assets = program.assets;
  std::vector<double> pay_dates;
  pay_dates.reserve(program.pay_dates.size());
  for (const PayDate& date : program.pay_dates) pay_dates.push_back(date.time);
  plan.risk = lay_out_risk(plan, std::move(pay_dates));
  focus_own_fibres(plan);
  plan.own = plan_own_fibres(plan, std::move(program));
  check_own_fibres(plan);
  return plan;
}

}  // namespace coarea::detail
