#include "pricing/plan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "contracts/continuous.hpp"
#include "contracts/expression.hpp"
#include "contracts/graph.hpp"
#include "market/limits.hpp"
#include "models/bridged_steps.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/markets.hpp"

namespace coarea::detail {
namespace {

Method choose_method(const Model& model, const Options& options) {
  const bool quadrature = options.normaliser == Normaliser::quadrature;
  const bool density_only = !traits_of(model).normal_steps;
  if (options.method == Method::automatic || options.method == Method::sampled)
    return quadrature ? Method::cov : Method::automatic;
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

double largest_payment_of(const Contract& live, const std::vector<double>& spots) {
  // An amount with no bound is taken to move by this share of the spot.
  constexpr double typical_move = 0.2;
  double largest = 0;
  for (const CashFlow& flow : Blocks::flows(live)) {
    const double bound = std::max(-flow.amount->lowest, flow.amount->highest);
    const double size = std::isfinite(bound) ? bound : typical_move * spots[flow.amount->asset];
    largest = std::max(largest, std::abs(flow.weight) * size);
  }
  return largest;
}

void add_driver_basis(Plan& plan) {
  // Each direction that Sobol points set costs a pass over the drivers.
  constexpr std::size_t driver_directions = 8;
  if (plan.dynamics.drivers == 0) return;
  std::vector<double> ticks(plan.dynamics.drivers);
  std::iota(ticks.begin(), ticks.end(), 1.0);
  const std::vector<double> total(ticks.size(), 1 / std::sqrt(ticks.back()));
  plan.driver_basis = brownian_basis(ticks, {{1}, {1}}, total, driver_directions);
}

}  // namespace

Discount discount_at(const Plan& plan, double date, double weight, std::size_t index) {
  const Ramp& rate = plan.dynamics.rate;
  return {weight * std::exp(-rate.at(date)),
          {0, -date, date > same_date ? rate.slope(0) : 0,
           rate.slope(date) * date / plan.timeline.maturity},
          index};
}

Plan make_plan(const Model& model, const Contract& live, const Options& options,
               const Resolution& resolution) {
  Plan plan{};
  plan.method = choose_method(model, options);
  plan.quadrature = options.normaliser == Normaliser::quadrature;
  plan.seed = options.seed;
  plan.largest_payment = largest_payment_of(live, spots_of(model));

  const auto nodes = in_order(live);
  // The baselines keep every date, because their error depends on the steps.
  auto dates =
      dates_of(live, nodes, plan.method != Method::automatic || traits_of(model).depends_on_steps);
  constexpr double idle_step = 0.01;  // for a contract that reads no price
  if (dates.empty()) dates.push_back(idle_step);
  Timeline timeline{dates, std::max(last_pay_date(live), 100 * same_date)};
  for (const Expression* e : nodes) {
    for (const auto& [asset, start, end, lower, upper] : e->corridors)
      timeline.watches.push_back({asset, start, end, lower, upper});
  }
  timeline.watched = !timeline.watches.empty();
  timeline.for_correlation = requests(options, Greek::correlation);
  if (timeline.watched) timeline.clearance = joint_clearance(live, spots_of(model));
  timeline.log_euler = plan.method != Method::automatic;
  for (const CashFlow& flow : Blocks::flows(live)) timeline.pays_at_hit |= flow.at_exit;
  plan.timeline = timeline_of(model, timeline);
  plan.timeline.resolution = resolution;
  plan.dynamics = dynamics_of(model, plan.timeline);
  plan.outputs = lay_out(options.which, plan.dynamics, plan.method == Method::cov);
  if (plan.outputs.wants(Greek::theta_maturity))
    warn_of_dates_on_pillars(plan.dynamics, plan.timeline);
  plan.wanted = {plan.outputs.wants(Greek::vega), plan.outputs.wants(Greek::rho),
                 plan.outputs.wants(Greek::theta), plan.outputs.wants(Greek::theta_maturity)};
  return plan;
}

void choose_sampler(Plan& plan, const Options& options, std::uint64_t paths, bool anything_random) {
  // Sobol points help once the jump is integrated out.
  const bool smoothed = plan.method == Method::automatic && anything_random;
  plan.sampler = options.sampler != Sampler::automatic    ? options.sampler
                 : smoothed && paths >= least_sobol_paths ? Sampler::sobol
                                                          : Sampler::random;
  if (plan.sampler == Sampler::sobol) add_driver_basis(plan);
}

}  // namespace coarea::detail
