// Where a fibre crosses each condition's boundary, and how those points move with the path.
#pragma once

#include "estimators/kernels/line.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class Crossings {
 public:
  Crossings(const Graph& graph, Line<C>& line)
      : z(graph.points),
        density(graph.points),
        tail(graph.points),
        force(graph.points),
        parts(graph.sum_parts),
        rise(graph.points),
        graph_(graph),
        line_(line) {
    z[Graph::minus_infinity] = Batch(-1e150);
    z[Graph::plus_infinity] = Batch(1e150);
  }

  void locate() {
    line_.blend(graph_);
    for (const auto& [point, node, level] : graph_.node_crossings) {
      z[point] = (level - line_.level[node]) * line_.inverse_slope[node];
    }
    for (const auto& sum : graph_.sum_crossings) solve(sum);
    for (const auto& gate : graph_.gates) {
      Batch best = z[gate.inputs[0]];
      if (gate.lowest) {
        for (const auto input : gate.inputs) best = min(best, z[input]);
      } else {
        for (const auto input : gate.inputs) best = max(best, z[input]);
      }
      z[gate.point] = best;
    }
  }

  /// Finds the normal density and tail at the ends of the cash flows.
  void weigh() {
    for (const auto point : graph_.ends) density[point] = normal_pdf(z[point]);
    for (const auto point : graph_.ends) tail[point] = normal_tail(z[point], density[point]);
    for (const auto& gate : graph_.gates) {
      if (!gate.inputs_have_density) continue;
      Batch chosen_density(0);
      Batch chosen_tail(0);
      for (const auto input : gate.inputs) {
        const Mask chosen = z[input] == z[gate.point];
        chosen_density = select(chosen, density[input], chosen_density);
        chosen_tail = select(chosen, tail[input], chosen_tail);
      }
      density[gate.point] = chosen_density;
      tail[gate.point] = chosen_tail;
    }
  }

  /// Moves each gate's force to the input that set it.
  void pull_back() {
    for (std::size_t i = graph_.gates.size(); i-- > 0;) {
      const auto& gate = graph_.gates[i];
      const Batch best = z[gate.point];
      Batch unclaimed = force[gate.point];
      for (const auto input : gate.inputs) {
        const Batch claimed = only(z[input] == best, unclaimed);
        force[input] += claimed;
        unclaimed ^= claimed;
      }
    }
  }

  /// Adds Liu and Hong's boundary term: a crossing of h moves by -∂h / (∂h/∂z).
  void spread(const Batch* forces, Adjoint& adjoint) const {
    for (const auto& [point, node, level] : graph_.node_crossings) {
      adjoint.add(node, -forces[point] * line_.inverse_slope[node], z[point]);
    }
    for (const auto& sum : graph_.sum_crossings) {
      const Batch scale = -forces[sum.point] / rise[sum.point];
      const Batch root = z[sum.point];
      const Batch* part = &parts[sum.first];
      for (const auto& term : sum.parts) adjoint.add(term.node, scale * *part++, root);
    }
  }

  Buffer<Batch> z;
  Buffer<Batch> density;
  Buffer<Batch> tail;   // see normal_tail
  Buffer<Batch> force;  // the value's derivative in each point
  Buffer<Batch> parts;  // each sum's terms at its crossing, which add to one
  Buffer<Batch> rise;   // each sum's derivative in z there

 private:
  /// A sum and its first two derivatives in z.
  struct Derivatives {
    Batch s0{0};
    Batch s1{0};
    Batch s2{0};
  };

  template <class Update>
  COAREA_INLINE Derivatives sweep(const Graph::SumCrossing& sum, Update update) {
    Derivatives d;
    Batch* part = &parts[sum.first];
    for (const auto& term : sum.parts) {
      const Batch a(line_.slope[term.node]);
      const Batch value = update(term, a, *part);
      *part++ = value;
      d.s0 += value;
      d.s1 = fma(value, a, d.s1);
      d.s2 = fma(value * a, a, d.s2);
    }
    return d;
  }

  // Halley's method on the log of the sum, which is convex and nearly straight. It starts at the
  // geometric mean's crossing, just above the root. Small steps rescale the terms by a short
  // series.
  void solve(const Graph::SumCrossing& sum) {
    constexpr double far = 60;
    static constexpr auto series = taylor<8>(0, 1, 1);
    Batch level(sum.offset);
    Batch slope(1e-300);
    Batch steepest(0);
    for (const auto& term : sum.parts) {
      const Batch a(line_.slope[term.node]);
      level = fma(Batch(term.share), line_.level[term.node], level);
      slope = fma(Batch(term.share), a, slope);
      steepest = max(steepest, abs(a));
    }
    Batch root = clamp(-level / slope, far);
    const auto afresh = [&](const auto& term, Batch a, Batch /*old*/) {
      return exp(fma(a, root, line_.level[term.node] + term.log_weight));
    };
    Derivatives d = sweep(sum, afresh);
    for (int iteration = 0; iteration < 200; ++iteration) {
      const Batch gap = log(d.s0);
      const Batch gradient = max(d.s1 / d.s0, Batch(1e-150));
      const Batch newton = clamp(-gap / gradient, 2 * far);
      const Batch bend = 0.5 * (d.s2 / d.s0 / gradient - gradient);
      const Batch step = clamp(root + newton / max(1.0 + newton * bend, Batch(0.5)), far) - root;
      const Mask moving = (abs(gap) > 1e-13) & (abs(step) > 1e-14);
      if (!any(moving)) break;
      const Batch taken = only(moving, step);
      root += taken;
      if (any(abs(taken) * steepest > 0.05)) {
        d = sweep(sum, afresh);
      } else {
        d = sweep(
            sum, [&](const auto& /*term*/, Batch a, Batch old) { return old * series(a * taken); });
      }
    }
    z[sum.point] = root;
    rise[sum.point] = max(d.s1, Batch(1e-150));
  }

  const Graph& graph_;
  Line<C>& line_;
};

}  // namespace coarea::detail::COAREA_TARGET
