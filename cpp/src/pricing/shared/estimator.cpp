#include "pricing/shared/estimator.hpp"

#include <algorithm>

#include "base/check.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {
namespace {

// Roughly the steps of simulation that a path costs.
double work_of(const SharedPlan& plan) {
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

// A baseline divides by a step's deviation. Its second moment is then E[variance^-p] for this p.
double inverse_moment(Method method, Greek greek) {
  if (greek == Greek::price || method == Method::automatic || method == Method::bump) return 0;
  return (greek == Greek::gamma ? 1.5 : 0.5) + (method != Method::lr ? 0 : 0.5);
}

void warn_of_infinite_variance(const SharedPlan& plan, Greeks& greeks) {
  const auto& tails = plan.dynamics.variance_tail;
  if (tails.empty() || plan.graph.flows.empty()) return;
  std::string names;
  double shape = 0;
  for (const auto& [greek, estimates] : greeks.estimates) {
    const bool by_spot = greek == Greek::delta || greek == Greek::gamma;
    const double tail = plan.method == Method::cmc ? tails.back()
                        : plan.method == Method::lr && !by_spot
                            ? *std::min_element(tails.begin(), tails.end())
                            : tails.front();
    if (tail > inverse_moment(plan.method, greek)) continue;
    append_name(names, greek);
    shape = tail;
  }
  if (names.empty()) return;
  greeks.notes.emplace_back("this method has infinite variance for " + names +
                            ", because a step's gamma clock has shape " + text(shape) +
                            " and so is often nearly zero. Use " + the_default(plan));
}

// SureAmounts mends gamma where the amount is one price, and no condition is decided after it.
bool has_early_amounts(const SharedPlan& plan) {
  const Graph& graph = plan.graph;
  const std::size_t early = early_clock_nodes(plan);
  if (early == 0 || graph.smooth) return false;
  const auto reads_early = [&](Graph::Index node) {
    if (node < graph.price_nodes) return node < early;
    const auto& parts = graph.blends[node - graph.price_nodes];
    return std::any_of(parts.begin(), parts.end(),
                       [&](const auto& part) { return part.index < early; });
  };
  bool infinite = false;
  for (const auto& flow : graph.flows) {
    for (const auto& term : flow.terms) {
      const bool sure = term.index < graph.price_nodes &&
                        (!flow.conditional() || term.index + 1 == graph.price_nodes ||
                         flow.date < plan.timeline.dates[term.index + 1]);
      infinite |= reads_early(term.index) && !sure;
    }
    for (const auto& step : flow.kinked)
      infinite |= step.kind == Graph::Operation::Kind::node && reads_early(step.node);
  }
  return infinite;
}

class SharedFibre final : public SamplingEstimator {
 public:
  explicit SharedFibre(SharedPlan plan) : plan_(std::move(plan)) {}

  [[nodiscard]] const Plan& plan() const override { return plan_; }

  [[nodiscard]] const char* name() const override {
    if (plan_.method == Method::cov) return "change of variables";
    if (plan_.method == Method::cmc) return "conditional Monte Carlo";
    if (plan_.method == Method::lr) return "likelihood ratio";
    return plan_.method == Method::bump ? "bumps" : "shared fibre";
  }

  [[nodiscard]] Workload workload() const override {
    constexpr double slow_path = 1e5;
    Workload workload = bare_workload(plan_);
    workload.work = work_of(plan_);
    // A block holds all the points that share their padding, unless it would delay a cancellation.
    workload.least_block =
        padding_spacing * (plan_.shares_padding && workload.work < slow_path ? padding_uses : 1);
    workload.new_worker = [this] {
      return std::unique_ptr<Worker>(new_shared_fibre_worker(plan_));
    };
    return workload;
  }

  [[nodiscard]] bool may_be_blind(Greek greek, std::size_t component) const override {
    const auto& blind = plan_.blind;
    if (greek == Greek::delta || greek == Greek::vega) return blind[component];
    if (greek != Greek::gamma) return std::find(blind.begin(), blind.end(), true) != blind.end();
    const std::size_t asset = component / blind.size();
    return asset == component % blind.size() && blind[asset];
  }

  void warn(double failures, Greeks& greeks) const override {
    if (failures > 0) {
      greeks.notes.emplace_back("the normaliser's quadrature did not converge on " +
                                text(failures) + " paths. Compare with method 'bump'");
    }
    warn_of_infinite_variance(plan_, greeks);
    if (has_early_amounts(plan_)) greeks.notes.emplace_back(early_amounts);
  }

 private:
  SharedPlan plan_;
};

}  // namespace

std::unique_ptr<SamplingEstimator> shared_fibre_estimator(SharedPlan plan) {
  return std::make_unique<SharedFibre>(std::move(plan));
}

}  // namespace coarea::detail
