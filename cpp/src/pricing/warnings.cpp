#include "pricing/warnings.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/check.hpp"
#include "pricing/own/terms.hpp"

namespace coarea::detail {
namespace {

// What would have run otherwise, if the default is not what ran.
std::string the_default(const Plan& plan) {
  if (plan.method == Method::automatic) return "";
  return plan.quadrature ? "the default method and normaliser" : "method 'auto'";
}

bool has_comparisons(const Program& program) {
  const auto& operations = program.code.operations;
  return std::any_of(operations.begin(), operations.end(),
                     [](const auto& op) { return op.is_event(); });
}

// Whether some amount has a derivative in one of the first `nodes` log-prices after today's.
bool amounts_read_before(const Program& program, std::size_t nodes) {
  std::vector<bool> moves(program.registers(), false);
  std::fill_n(moves.begin() + static_cast<std::ptrdiff_t>(program.assets), nodes, true);
  for (const auto& op : program.code.operations) {
    for (auto i = op.first; i < op.last && !op.is_event(); ++i) {
      if (!moves[program.code.inputs[i].source]) continue;
      if (op.kind == Code::Kind::pay) return true;
      moves[op.out] = true;
    }
  }
  return false;
}

// No scatter means an exact result only where the plan knows that the paths can miss nothing.
bool may_be_blind(const Plan& plan, Greek greek, std::size_t component) {
  const auto& blind = plan.blind;
  if (plan.own) return greek == Greek::price && has_comparisons(plan.own->program);
  if (greek == Greek::delta || greek == Greek::vega) return blind[component];
  if (greek != Greek::gamma) return std::find(blind.begin(), blind.end(), true) != blind.end();
  const std::size_t asset = component / blind.size();
  return asset == component % blind.size() && blind[asset];
}

// A baseline divides by a step's deviation. Its second moment is then E[variance^-p] for this p.
double inverse_moment(Method method, Greek greek) {
  if (greek == Greek::price || method == Method::automatic || method == Method::bump) return 0;
  return (greek == Greek::gamma ? 1.5 : 0.5) + (method != Method::lr ? 0 : 0.5);
}

void warn_of_infinite_variance(const Plan& plan, Greeks& greeks) {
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
  greeks.warnings.push_back("this method has infinite variance for " + names +
                            ", because a step's gamma clock has shape " + text(shape) +
                            " and so is often nearly zero. Use " + the_default(plan));
}

// Stein's gamma divides an amount's derivative by the deviation up to its date. SureAmounts removes
// that where the amount is one price, and no condition is decided after it.
void warn_of_early_amounts(const Plan& plan, Greeks& greeks) {
  const Graph& graph = plan.graph;
  const auto& shapes = plan.dynamics.variance_tail;
  if (shapes.empty() || graph.smooth || plan.method != Method::automatic ||
      !plan.outputs.wants(Greek::gamma))
    return;
  std::size_t early = 0;  // the nodes whose whole clock has shape 1 or less
  for (double shape = 0; early < shapes.size() && (shape += shapes[early]) <= 1;) ++early;
  const auto reads_early = [&](Graph::Index node) {
    if (node < graph.price_nodes) return node < early;
    const auto& parts = graph.blends[node - graph.price_nodes];
    return std::any_of(parts.begin(), parts.end(),
                       [&](const auto& part) { return part.index < early; });
  };
  bool infinite = plan.own && amounts_read_before(plan.own->program, early);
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
  if (!infinite) return;
  greeks.warnings.emplace_back(
      "gamma has infinite variance, because an amount reads prices on dates by which the gamma "
      "clock is often nearly zero. Use method 'bump' for "
      "gamma");
}

}  // namespace

Estimate finite(const Estimate& estimate, Greek greek) {
  if (std::isfinite(estimate.value) && std::isfinite(estimate.standard_error)) return estimate;
  throw std::invalid_argument(
      "model and contract give a " + name_of(greek) +
      " that overflows: the rate, volatility, maturity or amounts are too extreme");
}

bool warn_of_thin_evidence(const Plan& plan, const Tally& tally, Greeks& greeks) {
  const Outputs& outputs = plan.outputs;
  std::vector<Greek> doubted;
  for (std::size_t i = 0; i < tally.outputs && outputs.kept[i] < outputs.width(); ++i) {
    const Greek greek = outputs.greek_at(i);
    const Moments pooled = tally.pooled(i);
    const bool thin = pooled.has_scatter()
                          ? pooled.carried_by_few()
                          : may_be_blind(plan, greek, outputs.kept[i] - outputs.offset(greek));
    if (thin && (doubted.empty() || doubted.back() != greek)) doubted.push_back(greek);
  }
  if (doubted.empty()) return false;
  std::string names;
  for (const Greek greek : doubted) append_name(names, greek);
  const std::string other = the_default(plan);
  greeks.warnings.push_back(
      "the estimate of " + names +
      " rests on a handful of paths or none, so its error bar is not credible. Use more paths" +
      (!other.empty()
           ? ", or " + other
           : "; if this warning stays, the event is too rare to sample or the variance is "
             "infinite"));
  return true;
}

void add_warnings_from_plan(const Plan& plan, Greeks& greeks) {
  warn_of_infinite_variance(plan, greeks);
  warn_of_early_amounts(plan, greeks);
  const auto& from_model = plan.dynamics.warnings;
  greeks.warnings.insert(greeks.warnings.end(), from_model.begin(), from_model.end());
}

}  // namespace coarea::detail
