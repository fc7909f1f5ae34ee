// Finds where each lane's fibre meets one boundary. A lane never depends on its neighbours.
#pragma once

#include "pricing/own/kernels/lookahead.hpp"

namespace coarea::detail::COAREA_TARGET {

struct Root {
  Batch z;
  /// The statistic's slope there, and 1 over the chance that this root was chosen; 0 for no root.
  Batch slope;
  Batch weight;
  Mask failed;
};

class RootFinder {
 public:
  RootFinder(const Program& program, Registers& registers, Paths& paths,
             const Interpreter& interpreter)
      : value_(registers.value.data()),
        slope_(registers.slope.data()),
        paths_(paths),
        interpreter_(interpreter),
        lookahead_(program, registers, interpreter) {}

  /// Moves the normals to the root, and sets the path and the statistic there.
  Root settle(const Recipe& recipe, double guess, Batch* normals, Generator& generator) {
    recipe_ = &recipe;
    normals_ = normals;
    own_z_ = paths_.enter(normals);
    Root root = find(guess, generator);
    root.z = select(root.weight > 0.0, root.z, traced_);
    paths_.settle(normals, root.z - own_z_);
    interpreter_.run(recipe.statistic);
    interpreter_.find_slopes(recipe.statistic);
    root.slope = slope_[recipe.tested];
    root.weight = only(root.slope != 0.0, root.weight);
    return root;
  }

 private:
  static constexpr double root_tolerance = 1e-7;

  /// The statistic less its threshold.
  struct Excess {
    Batch value;
    Batch slope;
  };

  /// A root lies between the two, unless `closed` is false and it lies beyond them.
  struct Bracket {
    Batch below;  // where the excess is negative
    Batch above;
    bool closed;
  };

  Root find(double guess, Generator& generator) {
    constexpr double far = 12;
    const Recipe::Course course = recipe_->course;
    if (course == Recipe::Course::unknown) return choose_among_roots(uniform(generator));
    if (course == Recipe::Course::prices && paths_.straight()) {
      traced_ = own_z_;
      const Batch z = own_z_ + distance_on_tangents();
      return {z, Batch(0), only(abs(z) < 37.0, Batch(1)), Mask(false)};
    }
    const double sign = course == Recipe::Course::falls ? -1 : 1;
    return solve({Batch(-sign * far), Batch(sign * far), false}, Batch(guess), Mask(true));
  }

  // To where the highest or lowest of some prices reaches the threshold.
  [[nodiscard]] Batch distance_on_tangents() const {
    const Code& code = recipe_->statistic;
    const auto crossing = [&](Register price, double offset) {
      return (recipe_->threshold - offset - value_[price]) / max(slope_[price], Batch(1e-150));
    };
    if (code.operations.empty()) return crossing(recipe_->tested, 0);
    const bool first = code.operations[0].kind == Code::Kind::maximum;
    Batch best(first ? HUGE_VAL : -HUGE_VAL);
    for (const auto& [price, offset] : code.inputs)
      best = first ? min(best, crossing(price, offset)) : max(best, crossing(price, offset));
    return best;
  }

  Excess excess_at(Batch z) {
    traced_ = z;
    paths_.trace(normals_, z - own_z_);
    if (recipe_->course == Recipe::Course::prices) return {-distance_on_tangents(), Batch(1)};
    interpreter_.run(recipe_->statistic);
    interpreter_.find_slopes(recipe_->statistic);
    return {value_[recipe_->tested] - recipe_->threshold, slope_[recipe_->tested]};
  }

  // Newton's method, which bisects where it would leave the bracket. The last step is taken on the
  // tangents: for prices that is exact, and otherwise its error is the step's square.
  Root solve(Bracket bracket, Batch z, Mask active) {
    constexpr double longest = 4;
    const double tolerance = recipe_->course == Recipe::Course::prices ? 1e-3 : root_tolerance;
    // Beside a pole Newton's step is short too, but there the slope has the wrong sign.
    const Batch upwards = bracket.above - bracket.below;
    Mask below_seen(bracket.closed);
    Mask above_seen(bracket.closed);
    Root root{z, Batch(0), Batch(0), Mask(false)};
    for (int iteration = 0; iteration < 100 && any(active); ++iteration) {
      const auto [value, slope] = excess_at(z);
      const Mask is_above = value >= 0.0;
      bracket.above = select(is_above, z, bracket.above);
      bracket.below = select(is_above, bracket.below, z);
      above_seen = above_seen | is_above;
      below_seen = below_seen | ~is_above;

      const Batch newton = -value / slope;
      const Mask found = active & (abs(newton) < tolerance) & (slope * upwards > 0.0);
      root.z = select(found, z + newton, root.z);
      root.weight = select(found, Batch(1), root.weight);
      // A bracket that closes on no root held a jump, or there is none within reach.
      const Batch span = select(is_above, bracket.below, bracket.above) - z;
      active = active & ~found & (abs(span) > 1e-10);
      const Batch share = newton / span;
      const Batch fallback = select(above_seen & below_seen, 0.5 * span, span);
      const Mask trusted =
          (share > 0.0) & (share < 1.0) & Mask(iteration < 12 || iteration % 2 == 0);
      z += only(active, clamp(select(trusted, newton, fallback), longest));
    }
    root.failed = active;
    return root;
  }

  // Marches along the fibre, stopping at each root, kink and jump that the tangents foresee, so
  // that two changes of sign cannot hide in one stride. One root is kept, with a chance in
  // proportion to the normal density there.
  Root choose_among_roots(Batch u) {
    constexpr double reach = 7;
    constexpr double stride = 0.7;
    // A stride falls short of a break by this much of its square, lest the curve get there sooner.
    constexpr double curvature = 0.5;
    const Code& statistic = recipe_->statistic;
    Batch z(-reach);
    Excess last = excess_at(z);
    Mask was_above = last.value >= 0.0;
    Mask hidden(false);
    Batch was_in = lookahead_.outcome_of_events(statistic);
    const Batch least_margin = lookahead_.resolution(statistic);
    Batch margin = least_margin;
    Bracket kept{z, z, true};
    Batch kept_density(1);
    Batch total(0);
    Mask marching(true);
    const std::size_t most = 300 + 12 * statistic.inputs.size();
    for (std::size_t i = 0; i < most && any(marching); ++i) {
      const Batch ahead = lookahead_.clear_distance(*recipe_);
      const Mask crossing = ahead < 2.0 * margin;
      const Batch approach = 1.0 / (1.0 / ahead + curvature) - margin;
      const Batch step =
          only(marching, select(crossing, 3.0 * margin, min(approach, Batch(stride))));
      // A break that rounding holds in place is passed in the end.
      margin = select(crossing, min(2.0 * margin, Batch(1e-3)), least_margin);
      const Excess next = excess_at(z + step);
      const Mask rises = next.value >= 0.0;
      const Batch is_in = lookahead_.outcome_of_events(statistic);
      const Mask jumped = crossing & (is_in != was_in);
      // A root on either side of a jump, within one step, may or may not be reached.
      const Batch root_ahead = -last.value / last.slope;
      const Batch root_behind = next.value / next.slope;
      hidden = hidden | (marching & jumped &
                         (((root_ahead > 0.0) & (root_ahead < step)) |
                          ((root_behind > 0.0) & (root_behind < step))));
      last = next;
      // Beside a shallow root, rounding can flip the sign against the slope.
      const Mask rounded = ~jumped & (step < root_tolerance) & (rises ^ (next.slope > 0.0));
      const Mask changed = marching & ~jumped & ~rounded & (rises ^ was_above);
      if (any(changed)) {
        const Batch density = only(changed, normal_pdf(z + 0.5 * step));
        total += density;
        const Batch chance = only(changed, density / total);
        const Mask taken = u < chance;
        u = min(select(taken, u / chance, (u - chance) / (1.0 - chance)), Batch(1 - 1e-16));
        kept.below = select(taken, select(rises, z, z + step), kept.below);
        kept.above = select(taken, select(rises, z + step, z), kept.above);
        kept_density = select(taken, density, kept_density);
      }
      z += step;
      was_above = (rounded & was_above) | (~rounded & rises);
      was_in = is_in;
      marching = z < reach;
    }
    Root root = solve(kept, 0.5 * (kept.below + kept.above), total > 0.0);
    root.weight *= total / kept_density;
    root.failed = root.failed | marching | hidden;
    return root;
  }

  Batch* value_;
  Batch* slope_;
  Paths& paths_;
  const Interpreter& interpreter_;
  Lookahead lookahead_;
  const Recipe* recipe_ = nullptr;
  const Batch* normals_ = nullptr;
  Batch own_z_{0};
  Batch traced_{0};
};

}  // namespace coarea::detail::COAREA_TARGET
