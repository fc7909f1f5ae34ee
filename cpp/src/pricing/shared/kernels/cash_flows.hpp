// A contract's value on a fibre: at one point, or integrated against the normal density.
#pragma once

#include <utility>

#include "pricing/kernels/step_sums.hpp"
#include "pricing/kernels/value.hpp"
#include "pricing/shared/kernels/crossings.hpp"
#include "pricing/shared/kernels/kinked.hpp"
#include "pricing/shared/kernels/stairs.hpp"
#include "pricing/shared/plan.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Set the line, locate a stage, then evaluate its flows. An adjoint, where given, gains the
/// derivatives of the amounts: Liu and Hong's pathwise term.
template <class C>
class CashFlows {
 public:
  explicit CashFlows(const SharedPlan& plan)
      : line(plan.graph),
        crossings(plan.graph, plan.stages, line),
        at_lower(plan.graph.flow_terms),
        at_upper(plan.graph.flow_terms),
        withheld(plan.graph.flow_terms),
        plan_(plan),
        kinked_(plan.graph),
        stairs_(plan.stages),
        open_(plan.graph.flows.size()),
        open_ends_(2 * open_.size()) {}

  /// Completes the line, and locates the limits of a graph that is not cut into stages.
  void locate_whole() {
    line.blend(plan_.graph);
    crossings.locate(plan_.stages.whole());
  }

  /// Starts to fetch what a stage will read, since a long path is not all in the cache.
  void prefetch(const Stage& stage) const {
    for (const auto& crossing : stage.node_crossings) line.level[crossing.node].prefetch();
    for (const auto& flow : stage.flows) {
      __builtin_prefetch(&flow.lower);
      __builtin_prefetch(&flow.first);
    }
  }

  /// The payoff of the path through z.
  Value sample(Batch z, Adjoint* adjoint) {
    Value value;
    const Discount* discount = discounts();
    for (const auto& flow : crossings.stage().flows) {
      const Mask paid = (crossings.z[flow.lower] < z) & (z <= crossings.z[flow.upper]);
      const Batch scale = only(paid, Batch(discount->factor));
      Batch amount(flow.constant);
      for (const auto& [node, weight] : flow.terms) {
        const Batch term = weight * line.price(node, z);
        amount += term;
        if (adjoint != nullptr) adjoint->add(node, scale * term, z);
      }
      value.add(scale * amount + sample_kinked(flow, scale, z, adjoint), *discount++);
    }
    return value;
  }

  /// Finds the *open* flows, and each term of their amounts at their ends. A flow without terms
  /// that no lane pays adds nothing, and on fine dates most payments at a hit are such. A smooth
  /// graph keeps them all, since SmoothGamma reads the density at every crossing.
  void evaluate_ends() {
    const Stage& stage = crossings.stage();
    std::size_t count = 0;
    for (Graph::Index i = 0; i < stage.flows.size(); ++i) {
      const auto& flow = stage.flows[i];
      const Mask unpaid = crossings.z[flow.lower] >= crossings.z[flow.upper];  // false for a NaN
      open_[count] = i;
      count += !flow.terms.empty() || plan_.graph.smooth || any(~unpaid) ? 1 : 0;
      if (flow.terms.empty()) continue;
      if (flow.lower != Graph::minus_infinity) evaluate_terms(flow, flow.lower, at_lower);
      if (flow.upper != Graph::plus_infinity) evaluate_terms(flow, flow.upper, at_upper);
    }
    open_count_ = count;
  }

  /// Finds the normal density and tail at the ends of the open flows.
  void weigh() {
    if (2 * open_count_ >= crossings.stage().ends.size() || !plan_.graph.staircases.empty())
      return crossings.weigh();
    std::size_t count = 0;
    for_each_end([&](const Graph::Flow& /*flow*/, Graph::Index limit, Batch /*weight*/,
                     const Batch* /*terms*/) { open_ends_[count++] = limit; });
    crossings.weigh(open_ends_.data(), count);
  }

  /// Adds the mean payoff along the fibre; needs `evaluate_ends()` and `weigh()`. A kinked amount
  /// is taken at one point of its interval, as far through it as z is through the normal law.
  void integrate(Batch z, Value& total_value, Adjoint* adjoint) {
    Value value = total_value;  // a local can stay in registers
    for (std::size_t i = 0; i < open_count_; ++i) {
      const auto& flow = crossings.stage().flows[open_[i]];
      const Discount& discount = discounts()[open_[i]];
      const Batch lower = crossings.z[flow.lower];
      const Batch upper = crossings.z[flow.upper];
      const Batch scale = only(lower < upper, Batch(discount.factor));
      const Batch mass = crossings.tail[flow.upper] - crossings.tail[flow.lower] +
                         only((lower < 0.0) & (upper >= 0.0), Batch(1));
      Batch total = scale * mass * flow.constant;
      if (!flow.terms.empty()) total += integrate_terms(flow, discount.factor, adjoint);
      if (!flow.kinked.empty()) {
        const Batch below = crossings.tail[flow.lower] + only(lower >= 0.0, Batch(1));
        const Batch point = clamped_quantile(fma(mass, normal_cdf(z), below));
        total +=
            sample_kinked(flow, scale * mass, clamp(min(max(point, lower), upper), 40), adjoint);
      }
      value.add(total, discount);
    }
    const Discount* after_flows = plan_.discounts.data() + plan_.graph.flows.size();
    const auto factor = [&](std::size_t staircase) { return after_flows[staircase].factor; };
    stairs_.integrate(crossings, adjoint != nullptr, factor,
                      [&](std::size_t staircase, Batch amount) {
                        value.add(factor(staircase) * amount, after_flows[staircase]);
                      });
    total_value = std::move(value);
  }

  /// Calls visit(flow, limit, weight, terms) at each open flow's finite ends. The value's
  /// derivative in that limit gains weight × the amount there, whose smooth random parts are
  /// `terms`.
  template <class Visit>
  COAREA_INLINE void for_each_end(Visit visit) const {
    for (std::size_t i = 0; i < open_count_; ++i) {
      const auto& flow = crossings.stage().flows[open_[i]];
      const Batch scale = only(crossings.z[flow.lower] < crossings.z[flow.upper],
                               Batch(discounts()[open_[i]].factor));
      if (flow.lower != Graph::minus_infinity) {
        visit(flow, flow.lower, -scale * crossings.density[flow.lower],
              at_lower.data() + flow.first);
      }
      if (flow.upper != Graph::plus_infinity) {
        visit(flow, flow.upper, scale * crossings.density[flow.upper],
              at_upper.data() + flow.first);
      }
    }
  }

  /// Sets the derivative in each crossing: the payoff's jump there, times the density. Stages go
  /// from the last to the first, and lasting limits keep what the later ones gave them.
  void differentiate_limits() {
    const Stages& stages = plan_.stages;
    const bool is_last = &crossings.stage() == &stages.list.back();
    if (plan_.graph.staircases.empty()) {
      Batch* by_limit = crossings.by_limit.data();
      for (std::size_t i = is_last ? 0 : stages.lasting_slots, end = stages.slots; i < end; ++i)
        by_limit[i] = Batch(0);
    } else {
      stairs_.differentiate(crossings);
    }
    for_each_end(
        [&](const Graph::Flow& flow, Graph::Index limit, Batch weight, const Batch* terms) {
          Batch amount(flow.constant);
          for (std::size_t i = 0; i < flow.terms.size(); ++i) amount += terms[i];
          if (!flow.kinked.empty())
            amount += kinked_.evaluate(flow.kinked, line, clamp(crossings.z[limit], 40));
          crossings.by_limit[limit] += weight * amount;
        });
    crossings.pull_back();
  }

  Line<C> line;
  Crossings<C> crossings;
  Buffer<Batch> at_lower;
  Buffer<Batch> at_upper;
  /// 1 where `integrate` leaves a term's whole forward out of the adjoint; see SureAmounts.
  Buffer<Batch> withheld;

 private:
  [[nodiscard]] const Discount* discounts() const {
    return plan_.discounts.data() + crossings.stage().first_flow;
  }

  COAREA_INLINE Batch sample_kinked(const Graph::Flow& flow, Batch scale, Batch z,
                                    Adjoint* adjoint) {
    if (flow.kinked.empty()) return Batch(0);
    const Batch amount = kinked_.evaluate(flow.kinked, line, z);
    if (adjoint != nullptr) kinked_.differentiate(flow.kinked, scale, z, *adjoint);
    return scale * amount;
  }

  void evaluate_terms(const Graph::Flow& flow, Graph::Index limit, Buffer<Batch>& out) const {
    const Batch z = crossings.z[limit];
    std::size_t i = flow.first;
    for (const auto& [node, weight] : flow.terms) out[i++] = weight * line.price(node, z);
  }

  // exp(y + az) φ(z) = exp(y + a²/2) φ(z - a), so each term is a shifted normal mass.
  Batch integrate_terms(const Graph::Flow& flow, double factor, Adjoint* adjoint) const {
    const Batch lower = crossings.z[flow.lower];
    const Batch upper = crossings.z[flow.upper];
    const Mask paid = lower < upper;
    Batch total(0);
    std::size_t i = flow.first;
    for (const auto& [node, weight] : flow.terms) {
      const Batch a(line.slope[node]);
      const Batch forward = weight * line.price(node, 0.5 * a);
      const Batch inside = only((lower < a) & (upper >= a), 1.0);
      const Batch low = only(paid, at_lower[i] * crossings.density[flow.lower]);
      const Batch high = only(paid, at_upper[i] * crossings.density[flow.upper]);
      Batch tails(0);
      if (flow.lower != Graph::minus_infinity) tails -= normal_tail(lower - a, low);
      if (flow.upper != Graph::plus_infinity) tails += normal_tail(upper - a, high);
      total += fma(inside, forward, tails);
      const Batch mass = fma(inside - withheld[i++], forward, tails);
      if (adjoint != nullptr) adjoint->add(node, {factor * mass, factor * (a * mass + low - high)});
    }
    return factor * total;
  }

  const SharedPlan& plan_;
  KinkedAmount kinked_;
  Stairs stairs_;
  Buffer<Graph::Index> open_;  // among the stage's flows
  Buffer<Graph::Index> open_ends_;
  std::size_t open_count_ = 0;
};

}  // namespace coarea::detail::COAREA_TARGET
