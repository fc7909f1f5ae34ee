#include "pricing/run.hpp"

#include <algorithm>

#include "pricing/own/terms.hpp"
#include "pricing/summary.hpp"

namespace coarea::detail {
namespace {

// Roughly the steps of simulation that a path costs.
double work_of(const Plan& plan) {
  const auto assets = static_cast<double>(plan.graph.assets);
  const auto nodes = static_cast<double>(plan.graph.nodes());
  double work =
      20 + nodes * assets + static_cast<double>(plan.dynamics.drivers) + plan.graph.size / 4;
  if (plan.method == Method::bump) work *= 4 * assets * assets;
  if (plan.quadrature) work *= 100;
  if (plan.dynamics.transition) {
    work += 500 + nodes * static_cast<double>(plan.stages.whole().ends.size());
  }
  return work;
}

Workload workload_of(const Plan& plan) {
  Workload workload;
  workload.outputs = plan.outputs.kept.size();
  workload.sums = plan.risk.size;
  workload.replicated = plan.sampler == Sampler::sobol || plan.own || plan.risk.size > 1;
  if (plan.own) {
    // Each term takes its turn in a block, so a block must be long enough to fill their vectors.
    workload.work = 0;
    for (const Term& term : plan.own->terms) workload.work += term.rate * plan.own->sample_work();
    workload.least_block = workload.work < 3e4 ? 1024 : 128;
    workload.largest_block = 2048;
    workload.new_worker = [&plan] {
      return std::unique_ptr<Worker>(new_own_fibre_worker(plan, *plan.own));
    };
    return workload;
  }
  workload.work = work_of(plan);
  // A block holds all the points that share their padding, unless it would delay a cancellation.
  workload.least_block =
      padding_spacing * (plan.shares_padding && workload.work < 1e5 ? padding_uses : 1);
  workload.new_worker = [&plan] { return std::unique_ptr<Worker>(new_shared_fibre_worker(plan)); };
  return workload;
}

}  // namespace

Pricing::Pricing(const Model& model, const Contract& contract, const Options& options)
    : budget_(options.paths, options.rtol, options.atol),
      plan_(make_plan(model, contract, options, budget_.cap())),
      driver_(workload_of(plan_), budget_, options.threads, [this](const Tally& tally) {
        Verdict verdict;
        verdict.shortfall = shortfall(summary(plan_, tally, verdict.credible));
        return verdict;
      }) {}

// The largest ratio of a standard error to its tolerance.
double Pricing::shortfall(const Greeks& greeks) const {
  double worst = 0;
  for (const auto& [greek, estimates] : greeks.estimates) {
    // An empty bucket would never meet a tolerance relative to itself.
    double largest = 0;
    for (const Estimate& e : estimates) largest = std::max(largest, std::abs(e.value));
    const bool buckets = greek >= Greek::vega_buckets && greek != Greek::delta_sticky_strike;
    for (const Estimate& e : estimates)
      worst = std::max(worst, budget_.shortfall(e.standard_error, buckets ? largest : e.value));
  }
  return worst;
}

Greeks Pricing::result() const {
  bool credible = true;
  Greeks greeks = summary(plan_, driver_.tally(), credible);
  greeks.cancelled = !driver_.finished();
  if (!greeks.cancelled && shortfall(greeks) > 1)
    greeks.warnings.push_back(budget_.unmet(shortfall(greeks)));
  return greeks;
}

}  // namespace coarea::detail
