#include "pricing/run.hpp"

#include <algorithm>

#include "pricing/own/terms.hpp"
#include "pricing/parts.hpp"
#include "pricing/step_bias.hpp"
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

std::vector<Plan> plans_of(const Model& model, const Contract& contract, const Options& given,
                           std::uint64_t paths) {
  const bool in_parts = given.method == Method::automatic &&
                        given.normaliser == Normaliser::automatic &&
                        !traits_of(model).depends_on_steps;
  const auto parts = in_parts ? parts_of(contract) : std::vector{contract};
  Options options = given;
  // A run reports one sampler, which must reproduce it.
  if (parts.size() > 1 && given.sampler == Sampler::automatic)
    options.sampler = paths >= least_sobol_paths ? Sampler::sobol : Sampler::random;
  std::vector<Plan> plans;
  plans.reserve(parts.size());
  for (const Contract& part : parts) {
    plans.push_back(plan_with_checked_steps(model, part, options, paths));
    options.seed += 0x9e3779b97f4a7c15;
  }
  return plans;
}

Workload workload_of_all(const std::vector<Plan>& plans) {
  std::vector<Workload> workloads(plans.size());
  std::transform(plans.begin(), plans.end(), workloads.begin(), workload_of);
  return side_by_side(std::move(workloads));
}

}  // namespace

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

Pricing::Pricing(const Model& model, const Contract& contract, const Options& options)
    : budget_(options.paths, options.rtol, options.atol),
      plans_(plans_of(model, contract, options, budget_.cap())),
      driver_(workload_of_all(plans_), budget_, options.threads, [this](const Tally& tally) {
        Verdict verdict;
        verdict.shortfall = shortfall(total(tally, verdict.credible));
        return verdict;
      }) {}

Greeks Pricing::total(const Tally& tally, bool& credible) const {
  if (plans_.size() == 1) return summary(plans_[0], tally, credible);
  Greeks sum;
  std::size_t output = 0;
  std::size_t plain_sum = 0;
  for (const Plan& plan : plans_) {
    bool part_credible = true;
    const Greeks part = summary(plan, share_of(tally, plan, output, plain_sum), part_credible);
    credible = credible && part_credible;
    if (&plan == plans_.data()) {
      sum = part;
    } else {
      add_independent(sum, part);
    }
    output += plan.outputs.kept.size();
    plain_sum += plan.risk.size;
  }
  return sum;
}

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
  Greeks greeks = total(driver_.tally(), credible);
  greeks.cancelled = !driver_.finished();
  if (!greeks.cancelled && shortfall(greeks) > 1)
    greeks.warnings.push_back(budget_.unmet(shortfall(greeks)));
  return greeks;
}

}  // namespace coarea::detail
