#include "pricing/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "pricing/warnings.hpp"

namespace coarea::detail {
namespace {

// If no replicate differs from the rest, their mean may still be off by some three paths' jumps
// (the rule of three). That is two standard errors of this many.
constexpr double unseen_paths = 1.5;
// Thin parts count once they hold this share of the variance.
constexpr double material_share = 1.0 / 16;

// What one path adds to a Greek if it makes the largest payment, to an order of magnitude.
double size_of_one_hit(const Plan& plan, Greek greek, std::size_t component) {
  constexpr double least_deviation = 0.01;
  if (greek == Greek::price) return plan.largest_payment;
  const Dynamics& dynamics = plan.dynamics;
  const std::size_t asset = component % dynamics.assets();
  double variance = 0;
  for (std::size_t i = asset; i < dynamics.typical_variance.size(); i += dynamics.assets())
    variance += dynamics.typical_variance[i];
  const double deviation = std::max(std::sqrt(variance), least_deviation);
  const double move = dynamics.spot[asset] * deviation;
  if (greek == Greek::gamma) return plan.largest_payment / (move * move);
  return plan.largest_payment / (greek == Greek::delta ? move : deviation);
}

// The distance between a sample's values, if it has two.
double jump_in(const Moments& moments) {
  return std::sqrt(4 * moments.m2 / moments.count + std::pow(moments.m3 / moments.m2, 2));
}

struct Output {
  Greek greek;
  std::size_t component;
  Moments pooled;
  bool blind;
  double least_error;
};

std::vector<Output> outputs_of(const SamplingEstimator& estimator, const Tally& tally) {
  const Plan& plan = estimator.plan();
  const Outputs& layout = plan.outputs;
  std::vector<Output> outputs;
  for (std::size_t i = 0; i < tally.outputs && layout.kept[i] < layout.width(); ++i) {
    const Greek greek = layout.greek_at(i);
    const std::size_t component = layout.kept[i] - layout.offset(greek);
    const Moments pooled = tally.pooled(i);
    const bool blind = !pooled.has_scatter() && estimator.may_be_blind(greek, component);
    // Sobol points can give every replicate the same count of hits.
    const bool counted =
        pooled.has_scatter() && plan.sampler == Sampler::sobol && estimator.samples_jumps(greek);
    const double jump = blind     ? size_of_one_hit(plan, greek, component)
                        : counted ? jump_in(pooled)
                                  : 0;
    outputs.push_back({greek, component, pooled, blind, unseen_paths * jump / pooled.count});
  }
  return outputs;
}

// No group's deviation holds the excess, so it must add in sums as a numerical error does.
void raise_error(Greeks& greeks, Greek greek, std::size_t component, double least) {
  if (greeks.estimates.count(greek) == 0) return;
  std::vector<Estimate>& estimates = greeks.estimates[greek];
  const double excess = least - estimates[component].standard_error;
  if (!(excess > 0)) return;
  estimates[component].standard_error = least;
  greeks.numerical_errors[greek].resize(estimates.size());
  greeks.numerical_errors[greek][component] += excess;
}

}  // namespace

void Evidence::add(const SamplingEstimator& part, const Tally& tally) {
  const auto outputs = outputs_of(part, tally);
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    const Output& output = outputs[i];
    Component& sum = components_[{output.greek, output.component}];
    const double variance =
        std::pow(std::max(tally.estimate(i).standard_error, output.least_error), 2);
    sum.variance += variance;
    if (!output.blind && !output.pooled.carried_by_few()) continue;
    sum.thin = true;
    sum.thin_variance += variance;
  }
}

std::vector<Greek> Evidence::doubted() const {
  std::vector<Greek> found;
  for (const auto& [key, sum] : components_) {
    if (!sum.thin || sum.thin_variance < material_share * sum.variance) continue;
    if (found.empty() || found.back() != key.first) found.push_back(key.first);
  }
  return found;
}

void Evidence::warn(const Plan& plan, Greeks& greeks) const {
  std::string names;
  for (const Greek greek : doubted()) append_name(names, greek);
  if (names.empty()) return;
  const std::string other = the_default(plan);
  const std::string advice =
      !other.empty()
          ? ", or " + other
          : "; if this warning stays, the event is too rare to sample or the variance is infinite";
  greeks.notes.insert(
      greeks.notes.begin(),
      "the estimate of " + names +
          " rests on a handful of paths or none, so its error bar is not credible. Use more paths" +
          advice);
}

void allow_for_unseen(const SamplingEstimator& estimator, const Tally& tally, Greeks& greeks) {
  const Plan& plan = estimator.plan();
  const auto outputs = outputs_of(estimator, tally);
  const auto is_blind = [](const Output& output) { return output.blind; };
  const bool any_blind = std::any_of(outputs.begin(), outputs.end(), is_blind);
  for (const auto& [greek, component, pooled, blind, least_error] : outputs) {
    raise_error(greeks, greek, component, least_error);
    // What the paths have missed is missing from the other Greeks too, if they are that asset's.
    if (!any_blind || greeks.estimates.count(greek) == 0) continue;
    if (plan.dynamics.assets() > 1 && about(greek).shape != Shape::scalar) continue;
    if (greeks.estimates[greek][component].standard_error > 0) continue;
    raise_error(greeks, greek, component,
                unseen_paths * size_of_one_hit(plan, greek, component) / pooled.count);
  }
}

}  // namespace coarea::detail
