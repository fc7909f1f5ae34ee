// Several assets: each state's value is a tensor of splines, with an axis for each asset.
#include "pricing/whole/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/interrupt.hpp"
#include "pricing/whole/exercise.hpp"
#include "pricing/whole/several/passes.hpp"
#include "pricing/whole/spacing.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

using Indices = std::array<std::size_t, most_assets>;

/// Calls visit(entry, indices, prices) for each node.
template <class Visit>
void for_each_node(const Grid& grid, Visit visit) {
  const Extents extents = extents_of(grid);
  const std::size_t last = extents.rank - 1;
  const std::size_t width = padded(extents.of[last]);
  Indices indices{};
  std::array<double, most_assets> prices{};
  for (std::size_t prefix = 0, prefixes = extents.outer(last); prefix < prefixes; ++prefix) {
    for (std::size_t a = last, rest = prefix; a-- > 0; rest /= extents.of[a]) {
      indices[a] = rest % extents.of[a];
      prices[a] = grid[a]->prices()[indices[a]];
    }
    for (indices[last] = 0; indices[last] < extents.of[last]; ++indices[last]) {
      prices[last] = grid[last]->prices()[indices[last]];
      visit(prefix * width + indices[last], indices, prices.data());
    }
  }
}

Array amounts_on(const Grid& grid, const Sum& amount, const Factors& factors) {
  Array amounts(extents_of(grid).size());
  for_each_node(grid, [&](std::size_t entry, const Indices&, const double* prices) {
    for (const Summand& part : amount)
      amounts[entry] += part.weight * (part.factor == 0 ? 1 : factors.value(part.factor, prices));
  });
  return amounts;
}

class Passes {
 public:
  Passes(const Problem& problem, const Layout& layout, const Request& request)
      : problem_(problem),
        layout_(layout),
        request_(request),
        assets_(problem.reaches.size()),
        scratch_(static_cast<std::size_t>(request.threads)),
        laws_(layout.steps.size()),
        coefficients_(layout.steps.size()),
        holds_(layout.steps.size()) {
    for (std::size_t k = 0; k < laws_.size(); ++k) {
      laws_[k].resize(layout.steps[k].laws.size());
      for (std::size_t law = 0; law < laws_[k].size(); ++law) all_laws_.emplace_back(k, law);
    }
    for_each_law([&](std::size_t, std::size_t k, std::size_t law) {
      const StepPlan& plan = layout.steps[k];
      laws_[k][law] = std::make_unique<Law>(problem, plan, plan.laws[law], layout.rule(k), request);
    });
  }

  /// The values at the spots and their neighbours.
  Array backward() {
    Tensors values;
    for (const Grid& grid : layout_.steps.back().grids)
      values.emplace_back(extents_of(grid).size());
    for (std::size_t k = laws_.size(); k-- > 0;) {
      const StepPlan& plan = layout_.steps[k];
      holds_[k].resize(values.size());
      for_each_state(values.size(), [&](std::size_t s, TensorProducts& products) {
        if (const auto& right = plan.step.exercise)
          holds_[k][s] = exercise(*right, plan, s, values[s]);
        values[s] = interpolated(plan.grids[s], values[s], false, products);
      });
      coefficients_[k] = std::move(values);
      values = pass(k).expect(coefficients_[k]);
      if (request_.adjoint) continue;
      coefficients_[k].clear();
      holds_[k].clear();
    }
    return std::move(values[0]);
  }

  void forward(std::size_t spot_entry, Swept& swept) {
    Tensors by_value(1, Array(extents_of(layout_.today[0]).size()));
    by_value[0][spot_entry] = 1;
    for (std::size_t k = 0; k < laws_.size(); ++k) {
      const StepPlan& plan = layout_.steps[k];
      StepPass step = pass(k);
      if (request_.correlation)
        step.add_correlations(coefficients_[k], by_value, swept.correlation);
      by_value = step.pull_back(coefficients_[k], by_value, swept.flows);
      coefficients_[k].clear();
      for_each_state(by_value.size(), [&](std::size_t s, TensorProducts& products) {
        by_value[s] = interpolated(plan.grids[s], by_value[s], true, products);
      });
      const auto& right = plan.step.exercise;
      for (std::size_t s = 0; right && s < by_value.size(); ++s) {
        const Array amounts = amounts_on(plan.grids[s], right->amounts[s], factors());
        for (std::size_t e = 0; e < amounts.size(); ++e) {
          const double chance = by_value[s][e] * (1 - holds_[k][s][e]);
          right->pay(chance * amounts[e], chance, swept.flows);
          by_value[s][e] *= holds_[k][s][e];
        }
      }
    }
    add_adjoints(swept);
  }

 private:
  [[nodiscard]] const Factors& factors() const { return *problem_.automaton.factors; }
  StepPass pass(std::size_t k) { return {problem_, layout_, k, laws_[k], scratch_}; }

  template <class Task>
  void for_each_law(Task task) {
    parallel_for(all_laws_.size(), request_.threads, [&](std::size_t index, std::size_t) {
      check_interrupt();
      task(index, all_laws_[index].first, all_laws_[index].second);
    });
  }

  template <class Task>
  void for_each_state(std::size_t states, Task task) {
    parallel_for(states, request_.threads,
                 [&](std::size_t s, std::size_t worker) { task(s, scratch_[worker]); });
  }

  // From values to the splines' coefficients, or from the derivatives in those to the values'.
  Array interpolated(const Grid& grid, const Array& in, bool transposed, TensorProducts& products) {
    std::array<std::vector<double>, most_assets> kept;
    Matrices matrices{};
    for (std::size_t a = 0; a < assets_; ++a)
      matrices[a] = (kept[a] = grid[a]->interpolation()).data();
    const Extents extents = extents_of(grid);
    Array out(in.size());
    if (transposed) {
      products.pull_back_product(extents, nullptr, matrices, extents, in.data(), out.data(), {});
    } else {
      products.add_product(extents, in.data(), matrices, extents, out.data());
    }
    return out;
  }

  // Gives the chance of holding on.
  Array exercise(const Exercise& right, const StepPlan& plan, std::size_t state, Array& values) {
    const Grid& grid = plan.grids[state];
    const Extents extents = extents_of(grid);
    Array gain = amounts_on(grid, right.amounts[state], factors());
    for (std::size_t e = 0; e < gain.size(); ++e)
      gain[e] = problem_.discounts[right.pay_date] * gain[e] - values[e];
    Indices strides{};
    for (std::size_t a = 0; a < assets_; ++a) strides[a] = extents.inner(a);
    Array holds(values.size());
    // These nodes are too far apart for the gain to be straight between them, so less rounding
    // than on one asset gives the least error.
    constexpr double rounded_share = 0.6;
    for_each_node(grid, [&](std::size_t entry, const Indices& indices, const double*) {
      double steepest = 0;
      for (std::size_t a = 0; a < assets_; ++a) {
        const std::size_t below = indices[a] > 0 ? entry - strides[a] : entry;
        const std::size_t above = indices[a] + 1 < extents.of[a] ? entry + strides[a] : entry;
        steepest = std::max(steepest, std::abs(gain[above] - gain[below]) / 2);
      }
      const Choice choice =
          choose(values[entry], gain[entry], rounded_share * steepest, right.raises);
      values[entry] = choice.value;
      holds[entry] = choice.holds;
    });
    return holds;
  }

  void add_adjoints(Swept& swept) {
    std::vector<Diffusion::Adjoint> parts(all_laws_.size());
    for_each_law([&](std::size_t index, std::size_t k, std::size_t law) {
      parts[index] = laws_[k][law]->pull_back();
      laws_[k][law].reset();
    });
    for (std::size_t index = 0; index < parts.size(); ++index) {
      const auto [k, law] = all_laws_[index];
      Diffusion::Adjoint& total = swept.adjoints[layout_.steps[k].laws[law].asset];
      for (std::size_t i = 0; i < total.size(); ++i) total[i] += parts[index][i];
    }
  }

  const Problem& problem_;
  const Layout& layout_;
  const Request& request_;
  std::size_t assets_;
  std::vector<TensorProducts> scratch_;
  std::vector<std::pair<std::size_t, std::size_t>> all_laws_;
  // By step.
  std::vector<std::vector<std::unique_ptr<Law>>> laws_;
  std::vector<Tensors> coefficients_;
  std::vector<Tensors> holds_;
};

class SeveralAssetSweep final : public Sweep {
 public:
  SeveralAssetSweep(const Problem& problem, double level)
      : problem_(problem), layout_(problem, level) {}

  [[nodiscard]] Cost cost() const override { return cost_of(problem_, layout_); }

  [[nodiscard]] Swept run(const Request& request) const override {
    const Grid& today = layout_.today[0];
    const std::size_t n = today.size();
    Passes passes(problem_, layout_, request);
    const Array values = passes.backward();
    const Extents extents = extents_of(today);
    std::size_t centre = 0;
    for (std::size_t a = 0; a < n; ++a) centre += extents.inner(a);
    const auto bump = [&](std::size_t a) { return today[a]->prices()[2] - today[a]->prices()[1]; };
    const auto slope = [&](std::size_t entry, std::size_t a) {
      return (values[entry + extents.inner(a)] - values[entry - extents.inner(a)]) / (2 * bump(a));
    };
    Swept swept{values[centre],
                {},
                std::vector<double>(n * n),
                std::vector<double>(problem_.discounts.size()),
                {},
                std::vector<double>(n * n)};
    for (std::size_t a = 0; a < n; ++a) {
      const std::size_t up = centre + extents.inner(a);
      const std::size_t down = centre - extents.inner(a);
      swept.delta.push_back(slope(centre, a));
      swept.gamma[a * n + a] =
          (values[up] - 2 * values[centre] + values[down]) / (bump(a) * bump(a));
      for (std::size_t b = 0; b < a; ++b)
        swept.gamma[a * n + b] = swept.gamma[b * n + a] =
            (slope(up, b) - slope(down, b)) / (2 * bump(a));
      swept.adjoints.push_back(request.diffusions[a]->new_adjoint());
    }
    if (request.adjoint) passes.forward(centre, swept);
    return swept;
  }

 private:
  const Problem& problem_;
  Layout layout_;
};

}  // namespace

std::unique_ptr<Sweep> sweep_of_several_assets(const Problem& problem, double level) {
  return std::make_unique<SeveralAssetSweep>(problem, level);
}

}  // namespace coarea::detail::whole
