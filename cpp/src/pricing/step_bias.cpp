#include "pricing/step_bias.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/check.hpp"
#include "models/curved_steps.hpp"
#include "pricing/parts.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {
namespace {

constexpr double tolerated = 0.01;
constexpr int most_doublings = 2;

struct Bias {
  double size;
  double value;
};

// The Greeks whose bias is beyond doubt, and more than is tolerated.
std::map<Greek, Bias> measure(const Picker& pick, const Options& given, const Plan& plan) {
  Options options;
  options.which = {Greek::price, Greek::delta, Greek::gamma, Greek::vega, Greek::rho, Greek::theta};
  options.sampler = Sampler::sobol;
  options.seed = 0x57e9b1a5;
  const int doublings = plan.timeline.resolution.doublings;
  const auto coarse = pick(options, {doublings, Resolution::Trial::coarse});
  const auto fine = pick(options, {doublings, Resolution::Trial::fine});
  const std::size_t steps = fine->plan().dynamics.drivers;
  const Budget budget(steps <= 256 ? 4096 : steps <= 2048 ? 2048 : 256, {}, {});
  Driver driver(side_by_side({coarse->workload(), fine->workload()}), budget, given.threads, {});
  driver.complete({});

  const Tally& tally = driver.tally();
  const std::size_t outputs = fine->plan().outputs.kept.size();
  std::map<Greek, Bias> biases;
  for (std::size_t i = 0; i < outputs; ++i) {
    auto means = tally.means(i);
    const auto fine_means = tally.means(outputs + i);
    for (std::size_t g = 0; g < means.size(); ++g)
      means[g] = plan.dynamics.step_bias.per_difference * (means[g] - fine_means[g]);
    const Estimate bias = tally.estimate(means);
    const double value = tally.estimate(outputs + i).value;
    if (std::abs(bias.value) > std::max(4 * bias.standard_error, tolerated * std::abs(value)))
      biases[fine->plan().outputs.greek_at(i)] = {bias.value, value};
  }
  return biases;
}

std::string rounded(double x) {
  const double unit = std::pow(10.0, std::floor(std::log10(std::abs(x))) - 1);
  return text(std::round(x / unit) * unit);
}

void warn(const std::map<Greek, Bias>& biases, const Plan& plan, std::vector<Message>& warnings) {
  std::string sizes;
  for (const auto& [greek, bias] : biases) {
    const bool requested = plan.outputs.wants(greek) ||
                           (greek == Greek::theta && plan.outputs.wants(Greek::theta_maturity));
    if (!requested) continue;
    sizes += (sizes.empty() ? "" : ", ") + name_of(greek) + " by about " + rounded(bias.size);
    if (std::abs(bias.size) < std::abs(bias.value))
      sizes += " (" + rounded(100 * std::abs(bias.size / bias.value)) + "%)";
  }
  if (sizes.empty()) return;
  warnings.emplace_back("the model's time steps bias " + sizes +
                        ", which the error bar leaves out. " + plan.dynamics.step_bias.advice);
}

// The share by which tables miss a Greek, as bench/steps.py measures it.
double table_error(const Plan& plan, Greek greek) {
  const Dynamics& dynamics = plan.dynamics;
  constexpr double rough = 0.1;
  const CurvedSteps& tables = *dynamics.curved;
  const bool hard =
      tables.roughness > rough || (dynamics.parametric && tables.assets[0].map.power > 0);
  if (greek == Greek::price || greek == Greek::cash_flows) return hard ? 8e-5 : 2e-5;
  // Later steps average the first one's errors.
  const double smooth = plan.timeline.steps() == 1 ? 2e-4 : 1e-4;
  if (greek == Greek::gamma || greek == Greek::theta) return hard ? 3e-3 : 2 * smooth;
  return hard ? 6e-4 : smooth;
}

// Three times the bias, or more. A price's derivative in ρ is seldom over half its payoff's
// deviation divided by √(1 - ρ²).
double dependence_error(const Plan& plan, const Tally& tally, Greek greek, double value) {
  const Timeline& timeline = plan.timeline;
  if (greek == Greek::correlation) return 3 * timeline.correlation_risk_error * std::abs(value);
  if (greek != Greek::price) return timeline.dependence_error * std::abs(value);
  const Moments moments = tally.pooled(0);
  return timeline.dependence_error * 1.5 * std::sqrt(moments.m2 / moments.count);
}

}  // namespace

void allow_for_tables(const Plan& plan, const Tally& tally, Greeks& greeks) {
  if (!plan.dynamics.curved || tally.paths_done() == 0) return;
  for (auto& [greek, estimates] : greeks.estimates) {
    std::vector<double>& errors = greeks.numerical_errors[greek];
    errors.resize(estimates.size());
    for (std::size_t i = 0; i < estimates.size(); ++i) {
      const double value = estimates[i].value;
      const double error =
          table_error(plan, greek) * std::abs(value) + dependence_error(plan, tally, greek, value);
      estimates[i].standard_error += error;
      errors[i] += error;
    }
  }
}

std::unique_ptr<SamplingEstimator> with_checked_steps(const Picker& pick, const Options& options,
                                                      std::vector<Message>& warnings) {
  for (int doublings = 0;; ++doublings) {
    auto estimator = pick(options, {doublings});
    const Plan& plan = estimator->plan();
    if (plan.dynamics.step_bias.per_difference == 0) return estimator;
    const auto biases = measure(pick, options, plan);
    if (biases.empty() || !plan.dynamics.step_bias.refinable || doublings == most_doublings) {
      warn(biases, plan, warnings);
      return estimator;
    }
  }
}

}  // namespace coarea::detail
