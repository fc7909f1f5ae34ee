#include "pricing/own/terms.hpp"

#include <algorithm>
#include <cmath>

#include "base/eigen.hpp"
#include "base/interrupt.hpp"
#include "pricing/own/allotment.hpp"
#include "pricing/own/boundary.hpp"
#include "pricing/own/courses.hpp"

namespace coarea::detail {
namespace {

Recipe recipe_of(const Plan& plan, const OwnFibres& own, const Term& term) {
  Recipe recipe;
  recipe.steps = plan.timeline.steps();
  if (term.kind == Term::Kind::boundary) recipe = boundary_recipe(plan.dynamics, own.program, term);
  // A fibre through one date leaves little to the leading factor's value there.
  const bool one_date = term.kind == Term::Kind::boundary && recipe.first_step + 1 == recipe.steps;
  const std::size_t anchor =
      term.kind == Term::Kind::score ? steps_to_first_date(plan.timeline) : recipe.steps;
  recipe.bridge = bridge_through(plan.timeline.dates, anchor, own.factor_variances, one_date);
  return recipe;
}

void discount(const Plan& plan, OwnFibres& own) {
  const Ramp& rate = plan.dynamics.rate;
  for (const auto [time, anchored, follows_today] : own.program.pay_dates) {
    auto& slopes =
        own.discounts.emplace_back(discount_at(plan, time, 1, own.discounts.size())).log_slope;
    slopes[by_maturity] -= rate.slope(time) * anchored / plan.timeline.maturity;
    // Theta from the pricing equation, which a mixing rules out, has all that is unpaid earn
    // interest.
    if (follows_today > 0)
      slopes[by_theta] =
          rate.slope(0) - (plan.dynamics.mixed() ? follows_today * rate.slope(time) : 0);
  }
  for (auto& operation : own.program.code.operations) {
    if (operation.kind == Code::Kind::pay) operation.number *= own.discounts[operation.out].factor;
  }
}

void find_factors(const Dynamics& dynamics, OwnFibres& own) {
  const std::size_t n = dynamics.assets();
  auto [variances, loadings] = eigensystem(dynamics.correlation, n);
  for (std::size_t i = 0; i < n * n; ++i) loadings[i] *= std::sqrt(std::max(variances[i % n], 0.0));
  own.loadings = std::move(loadings);
  own.factor_variances = std::move(variances);
}

// A price whose log has the deviation s owes its mean to normals near s, where few paths go.
double widening_for(const Dynamics& dynamics) {
  constexpr double often_reached = 1.7;
  std::vector<double> variances(dynamics.assets(), 0.0);
  for (std::size_t i = 0; i < dynamics.typical_variance.size(); ++i)
    variances[i % variances.size()] += dynamics.typical_variance[i];
  const double deviation = std::sqrt(*std::max_element(variances.begin(), variances.end()));
  return std::clamp(deviation / often_reached, 1.0, 4.0);
}

// The value term also holds the derivatives of discounting, and those that come from variants.
double value_rate(const Plan& plan) {
  const Outputs& outputs = plan.outputs;
  const bool needed = outputs.wants(Greek::price) || outputs.requests(Greek::rho_buckets) ||
                      plan.wanted[by_rate] || plan.wanted[by_theta] || plan.wanted[by_maturity] ||
                      (plan.wanted[by_vol] && plan.dynamics.mixed());
  return needed ? 1 : 0;
}

void add_derivative_terms(const Dynamics& dynamics, OwnFibres& own) {
  const Code& code = own.program.code;
  const std::vector<bool> moves = smoothly_moving(own.program);
  const std::vector<bool> alone = served_by_one_fibre(own.program);
  bool amounts_move = false;
  for (std::size_t i = 0; i < code.operations.size(); ++i) {
    const auto& operation = code.operations[i];
    const Register read = code.inputs[operation.last - 1].source;
    if (!moves[read]) continue;
    amounts_move |= operation.kind == Code::Kind::pay;
    if (operation.kind != Code::Kind::above) continue;
    check_interrupt();
    Term term{Term::Kind::boundary, i};
    if (!alone[read]) term.fibres = count_fibres(dynamics, own.program, i);
    for (; term.fibre < term.fibres; ++term.fibre) own.terms.push_back(term);
  }
  if (amounts_move) own.terms.push_back({Term::Kind::pathwise});
}

}  // namespace

// Defined here so that no instruction set's kernels hold a copy.
OwnFibreWorker::OwnFibreWorker() = default;
OwnFibreWorker::~OwnFibreWorker() = default;
Recipes::Recipes(const Plan& plan, const OwnFibres& own) : plan_(plan), own_(own) {}
Recipes::~Recipes() = default;

const Recipe& Recipes::of(std::size_t term) {
  if (!own_.recipes.empty()) return own_.recipes[term];
  return latest_ = recipe_of(plan_, own_, own_.terms[term]);
}

std::size_t steps_to_first_date(const Timeline& timeline) {
  const auto& added = timeline.added;
  const auto skipped = std::find(added.begin(), added.end(), false) - added.begin();
  return std::min(static_cast<std::size_t>(skipped) + 1, timeline.steps());
}

double OwnFibres::sample_work() const {
  return static_cast<double>(160 + 16 * program.price_registers + program.code.inputs.size()) / 8;
}

std::shared_ptr<const OwnFibres> plan_own_fibres(const Plan& plan, Program program,
                                                 std::vector<double> degrees) {
  constexpr double most_kept_work = 1e6;
  auto own = std::make_shared<OwnFibres>();
  own->program = std::move(program);
  own->degrees = std::move(degrees);
  discount(plan, *own);
  find_factors(plan.dynamics, *own);
  own->widening = widening_for(plan.dynamics);
  own->terms.push_back({Term::Kind::value, 0, value_rate(plan)});
  if (plan.outputs.wants_derivatives()) add_derivative_terms(plan.dynamics, *own);
  if (static_cast<double>(own->terms.size()) * own->sample_work() < most_kept_work) {
    own->recipes.reserve(own->terms.size());
    for (const Term& term : own->terms) own->recipes.push_back(recipe_of(plan, *own, term));
  }
  allot_samples(plan, *own);
  return own;
}

}  // namespace coarea::detail
