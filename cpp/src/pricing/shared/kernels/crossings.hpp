// Where a fibre crosses each condition's boundary, and how those limits move with the path.
#pragma once

#include "contracts/stages.hpp"
#include "pricing/shared/kernels/adjoint.hpp"
#include "pricing/shared/kernels/claim.hpp"
#include "pricing/shared/kernels/line.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
class Crossings {
 public:
  Crossings(const Graph& graph, const Stages& stages, Line<C>& line)
      : z(stages.slots),
        density(stages.slots),
        tail(stages.slots),
        by_limit(stages.slots),
        parts(graph.sum_parts),
        rise(stages.slots),
        line_(line),
        winners_(stages.slots) {
    z[Graph::minus_infinity] = Batch(-1e150);
    z[Graph::plus_infinity] = Batch(1e150);
  }

  [[nodiscard]] const Stage& stage() const { return *stage_; }

  /// Finds a stage's limits on the line. The other functions then act on that stage.
  void locate(const Stage& stage) {
    stage_ = &stage;
    for (const auto& [limit, node, level] : stage.node_crossings) {
      z[limit] = (level - line_.level[node]) * line_.inverse_slope[node];
    }
    for (const auto& extreme : stage.extreme_crossings) {
      z[extreme.limit] = extreme.lowest ? furthest<true>(extreme) : furthest<false>(extreme);
    }
    for (const auto& sum : stage.sum_crossings) solve(sum);
    const Graph::Index* inputs = stage.gate_inputs.data();
    Batch* at = z.data();
    for (const auto [limit, first, last, lowest] : stage.gates) {
      Batch best = at[inputs[first]];
      if (lowest) {
        for (auto i = first + 1; i < last; ++i) best = min(best, at[inputs[i]]);
      } else {
        for (auto i = first + 1; i < last; ++i) best = max(best, at[inputs[i]]);
      }
      at[limit] = best;
    }
  }

  /// Finds the normal density and tail at these limits.
  void weigh(const Graph::Index* limits, std::size_t count) {
    const Graph::Index* end = limits + count;
    for (const auto* p = limits; p != end; ++p) density[*p] = normal_pdf(z[*p]);
    for (const auto* p = limits; p != end; ++p) tail[*p] = normal_tail(z[*p], density[*p]);
  }

  /// The same at the ends of all the cash flows.
  void weigh() {
    weigh(stage_->ends.data(), stage_->ends.size());
    const Graph::Index* inputs = stage_->gate_inputs.data();
    for (const auto [limit, first, last, lowest] : stage_->copying_gates) {
      Batch chosen_density = density[inputs[first]];
      Batch chosen_tail = tail[inputs[first]];
      for (auto i = first + 1; i < last; ++i) {
        const Mask chosen = z[inputs[i]] == z[limit];
        chosen_density = select(chosen, density[inputs[i]], chosen_density);
        chosen_tail = select(chosen, tail[inputs[i]], chosen_tail);
      }
      density[limit] = chosen_density;
      tail[limit] = chosen_tail;
    }
  }

  /// Moves the derivative in each gate to the input that set it.
  void pull_back() {
    const Graph::Index* inputs = stage_->gate_inputs.data();
    const Batch* at = z.data();
    Batch* by_limits = by_limit.data();
    for (std::size_t gate = stage_->gates.size(); gate-- > 0;) {
      const auto [limit, first, last, lowest] = stage_->gates[gate];
      const Batch best = at[limit];
      Batch unclaimed = by_limits[limit];
      for (auto i = first; i + 1 < last; ++i) {
        const Batch claimed = claim(at[inputs[i]] == best, unclaimed);
        by_limits[inputs[i]] += claimed;
      }
      by_limits[inputs[last - 1]] += unclaimed;
    }
  }

  /// Adds Liu and Hong's boundary term: a crossing of h moves by -∂h / (∂h/∂z).
  void spread(const Batch* by_limits, Adjoint& adjoint) const {
    for (const auto& [limit, node, level] : stage_->node_crossings) {
      // On fine dates most crossings end no flow, and the adjoint stays small without them.
      if (any(by_limits[limit] != 0.0))
        adjoint.add(node, -by_limits[limit] * line_.inverse_slope[node], z[limit]);
    }
    for (const auto& extreme : stage_->extreme_crossings) {
      const Batch by_this_limit = by_limits[extreme.limit];
      const Batch root = z[extreme.limit];
      if (!extreme.is_long()) {
        // As the low bits of a 1, node numbers compare like any other double.
        const Word one = as_word(Batch(1));
        const Batch winner = as_batch(winners_[extreme.limit] | one);
        for (const auto& [node, level] : extreme.inputs) {
          const Batch claimed = only(winner == as_batch(Word(node) | one), by_this_limit);
          adjoint.add(node, -claimed * line_.inverse_slope[node], root);
        }
        continue;
      }
      const Batch lane_numbers = counting_from(0.0);
      std::uint64_t nodes[lanes];
      winners_[extreme.limit].store(nodes);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const Mask own = lane_numbers == static_cast<double>(lane);
        adjoint.add(nodes[lane], only(own, -by_this_limit * line_.inverse_slope[nodes[lane]]),
                    root);
      }
    }
    for (const auto& sum : stage_->sum_crossings) {
      const Batch scale = -by_limits[sum.limit] / rise[sum.limit];
      const Batch root = z[sum.limit];
      const Batch* part = &parts[sum.first];
      for (const auto& term : sum.parts) adjoint.add(term.node, scale * *part++, root);
    }
  }

  Buffer<Batch> z;
  Buffer<Batch> density;
  Buffer<Batch> tail;      // see normal_tail
  Buffer<Batch> by_limit;  // the value's derivative in each limit
  Buffer<Batch> parts;     // each sum's terms at its crossing, which add to one
  Buffer<Batch> rise;      // each sum's derivative in z there

 private:
  /// A sum and its first two derivatives in z.
  struct Derivatives {
    Batch s0{0};
    Batch s1{0};
    Batch s2{0};
  };

  // The first node wins a tie.
  template <bool Lowest>
  Batch furthest(const Stage::ExtremeCrossing& extreme) {
    Batch best(Lowest ? HUGE_VAL : -HUGE_VAL);
    Batch best_node = as_batch(Word(extreme.inputs[0].node));
    for (const auto& [node, level] : extreme.inputs) {
      const Batch crossing = (level - line_.level[node]) * line_.inverse_slope[node];
      best_node =
          select(Lowest ? crossing < best : crossing > best, as_batch(Word(node)), best_node);
      best = Lowest ? min(best, crossing) : max(best, crossing);
    }
    winners_[extreme.limit] = as_word(best_node);
    return best;
  }

  // Replaces each term by update(term, slope, its old value). Unused derivatives are compiled away.
  template <class Update>
  COAREA_INLINE Derivatives sweep(const Graph::SumCrossing& sum, Update update) {
    Batch* part = &parts[sum.first];
    const C* slope = line_.slope.data();
    Batch s0(0), s1(0), s2(0);
    for (const auto& term : sum.parts) {
      const Batch a(slope[term.node]);
      const Batch value = update(term, a, *part);
      *part++ = value;
      const Batch rising = a * value;
      s0 += value;
      s1 += rising;
      s2 = fma(rising, a, s2);
    }
    return {s0, s1, s2};
  }

  template <std::size_t Terms>
  COAREA_INLINE Derivatives move_by_series(const Graph::SumCrossing& sum, Batch step) {
    static constexpr auto series = taylor<Terms>(0, 1, 1);
    return sweep(sum,
                 [&](const auto& /*term*/, Batch a, Batch old) { return old * series(a * step); });
  }

  Derivatives move_to(const Graph::SumCrossing& sum, Batch root) {
    const Batch* level = line_.level.data();
    return sweep(sum, [&](const auto& term, Batch a, Batch /*old*/) {
      return exp(fma(a, root, level[term.node] + term.log_weight));
    });
  }

  // Halley's method on the log of the sum, which is convex and nearly straight. It starts at the
  // geometric mean's crossing, just above the root.
  void solve(const Graph::SumCrossing& sum) {
    constexpr double far = 60;
    Batch level(sum.offset);
    Batch slope(1e-300);
    Batch steepest(0);
    for (const auto& term : sum.parts) {
      const Batch a(line_.slope[term.node]);
      level = fma(term.share, line_.level[term.node], level);
      slope = fma(term.share, a, slope);
      steepest = max(steepest, a);
    }
    Batch root = clamp(-level / slope, far);
    Derivatives d = move_to(sum, root);
    for (int iteration = 0; iteration < 200; ++iteration) {
      const Batch gradient = max(d.s1 / d.s0, 1e-150);
      const Batch newton = clamp(-log(d.s0) / gradient, 2 * far);
      const Batch bend = 0.5 * (d.s2 / d.s0 / gradient - gradient);
      const Batch step = clamp(root + newton / max(1.0 + newton * bend, 0.5), far) - root;
      const Batch largest_change = abs(step) * steepest;
      root += step;
      if (any(largest_change > 0.08)) {
        d = move_to(sum, root);
      } else if (any(largest_change > 2e-5)) {
        d = move_by_series<8>(sum, step);
      } else {
        // The error left is of the order of this step cubed.
        move_by_series<4>(sum, step);
        rise[sum.limit] = max(fma(d.s2, step, d.s1), 1e-150);
        z[sum.limit] = root;
        return;
      }
    }
    // Not reached in practice; the run then ends with an error, and not with a wrong number.
    z[sum.limit] = rise[sum.limit] = Batch(NAN);
  }

  const Stage* stage_ = nullptr;
  Line<C>& line_;
  Buffer<Word> winners_;  // the node that sets each extreme crossing
};

}  // namespace coarea::detail::COAREA_TARGET
