// The one place that knows every estimator.
#include "pricing/pick.hpp"

#include <utility>

#include "contracts/cancellable.hpp"
#include "contracts/today.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/markets.hpp"
#include "pricing/own/estimator.hpp"
#include "pricing/parts.hpp"
#include "pricing/sampled.hpp"
#include "pricing/shared/estimator.hpp"
#include "pricing/step_bias.hpp"
#include "pricing/whole/estimator.hpp"

namespace coarea::detail {
namespace {

// Far apart as seeds, so that the parts' numbers are independent.
constexpr std::uint64_t seed_stride = 0x9e3779b97f4a7c15;

bool is_free_to_choose(const Options& options) {
  return (options.method == Method::automatic || options.method == Method::sampled) &&
         options.normaliser == Normaliser::automatic;
}

// One straight fibre if it can serve every condition, and otherwise a fibre for each boundary.
std::unique_ptr<SamplingEstimator> fibres_for(const Model& model, const Contract& live,
                                              const Options& options, std::uint64_t paths,
                                              const Resolution& resolution) {
  Plan plan = make_plan(model, live, options, resolution);
  if (auto graph = shared_graph(plan, live))
    return shared_fibre_estimator(
        plan_shared_fibre(std::move(plan), std::move(*graph), options, paths));
  return own_fibre_estimator(std::move(plan), live, options, paths);
}

std::unique_ptr<Run> sample(const Model& model, const Contract& contract, const Options& given) {
  const std::uint64_t paths = Budget(given.paths, given.rtol, given.atol).cap();
  // Parts would each have their own pay dates.
  const bool in_parts = is_free_to_choose(given) && !traits_of(model).depends_on_steps &&
                        !requests(given, Greek::cash_flows);
  const auto parts = in_parts ? parts_of(contract) : std::vector{contract};
  Options options = given;
  // A run reports one sampler, which must reproduce it.
  if (parts.size() > 1 && given.sampler == Sampler::automatic)
    options.sampler = paths >= least_sobol_paths ? Sampler::sobol : Sampler::random;
  std::vector<std::unique_ptr<SamplingEstimator>> estimators;
  std::vector<Message> warnings;
  for (const Contract& part : parts) {
    const LiveContract live = as_of_today(part, options.fixings, spots_of(model));
    warnings.insert(warnings.end(), live.warnings.begin(), live.warnings.end());
    const auto pick = [&](const Options& asked, const Resolution& resolution) {
      return fibres_for(model, live.contract, asked, paths, resolution);
    };
    estimators.push_back(with_checked_steps(pick, options, warnings));
    options.seed += seed_stride;
  }
  return sampled_run(std::move(estimators), given, std::move(warnings));
}

// A choice that was made given sampled assets would see their future.
std::unique_ptr<Run> exercised(const Model& model, const Contract& contract, const Options& options,
                               bool may_integrate) {
  const std::string need = "a right of exercise needs every asset's path integrated";
  if (!may_integrate) throw Refusal(Message::argument("method") + " must be 'auto', since " + need);
  WholePaths whole = integrate_whole_paths(model, contract, options, nullptr);
  if (whole.run) return std::move(whole.run);
  throw Refusal(need + ", but the " + Message::argument("contract") + " " + whole.obstacle);
}

}  // namespace

std::unique_ptr<Run> pick_estimator(const Model& model, const Contract& contract,
                                    const Options& options) {
  const bool may_integrate = is_free_to_choose(options) && options.method == Method::automatic;
  if (has_right(contract)) return exercised(model, contract, options, may_integrate);
  if (may_integrate && options.sampler == Sampler::automatic) {
    const auto sampling = [=] { return sample(model, contract, options); };
    if (auto run = integrate_whole_paths(model, contract, options, sampling).run) return run;
  }
  return sample(model, contract, options);
}

}  // namespace coarea::detail
