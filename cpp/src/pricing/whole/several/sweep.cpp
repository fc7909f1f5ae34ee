// Several assets: each state's value is a tensor of coefficients, with an axis for each asset.
#include "pricing/whole/sweep.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <memory>
#include <utility>

#include "base/interrupt.hpp"
#include "pricing/whole/several/choices.hpp"
#include "pricing/whole/several/passes.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

// By the number of assets from two up: how coarse the others are while one is fine.
constexpr std::array coarse_shares{1.0, 1.0, 0.55, 0.42};
// An exercise's kink lies across the axes, so their errors add less well.
constexpr double least_with_exercise = 0.6;

class Passes {
 public:
  Passes(const Problem& problem, const Layout& layout, const Request& request)
      : problem_(problem),
        layout_(layout),
        request_(request),
        assets_(problem.reaches.size()),
        scratch_(assets_ > 2 ? static_cast<std::size_t>(request.threads) : 1),
        steps_(layout.steps.size()) {
    for (Kept& step : steps_) step.laws.resize(assets_);
    for_each_law([&](std::size_t k, std::size_t a) {
      steps_[k].laws[a] = std::make_unique<Law>(problem, layout, k, a, request);
    });
  }

  /// The values at the spots and their neighbours.
  Array backward() {
    const StepPlan& last = layout_.steps.back();
    Tensors values(last.step.states, Array(last.ends.size()));
    for (std::size_t k = steps_.size(); k-- > 0;) {
      const StepPlan& plan = layout_.steps[k];
      Kept& kept = steps_[k];
      if (const auto& right = plan.step.exercise) {
        kept.choices.resize(values.size());
        const auto choose_in = [&, &terms = *right](std::size_t s, std::size_t worker) {
          kept.choices[s] =
              std::make_unique<Choices>(problem_, plan, terms, s, values[s], scratch_[worker]);
        };
        parallel_for(values.size(), static_cast<int>(scratch_.size()), choose_in);
      }
      StepPass step = pass(k);
      kept.branches = step.sum_branches(values);
      values = step.expect(kept.branches);
      if (!request_.adjoint) kept = {};
    }
    return std::move(values[0]);
  }

  void forward(std::size_t spot_entry, Swept& swept) {
    Tensors by_value(1, Array(layout_.steps[0].starts.size()));
    by_value[0][spot_entry] = 1;
    for (std::size_t k = 0; k < steps_.size(); ++k) {
      Kept& kept = steps_[k];
      StepPass step = pass(k);
      const Tensors by_branch =
          step.pull_back_expectation(std::exchange(kept.branches, {}), by_value,
                                     request_.correlation ? swept.correlation.data() : nullptr);
      by_value = step.pull_back_sums(by_branch, swept.flows);
      for (std::size_t s = 0; s < kept.choices.size(); ++s)
        kept.choices[s]->pull_back(by_value[s], swept.flows, scratch_[0]);
    }
    add_adjoints(swept);
  }

 private:
  /// From the pass back to the pass forward.
  struct Kept {
    std::vector<std::unique_ptr<Law>> laws;
    Tensors branches;
    std::vector<std::unique_ptr<Choices>> choices;
  };

  [[nodiscard]] std::size_t asset_on(std::size_t axis) const {
    return layout_.steps[0].laws[axis].asset;
  }
  StepPass pass(std::size_t k) { return {problem_, layout_, k, steps_[k].laws, scratch_}; }

  template <class Task>
  void for_each_law(Task task) {
    parallel_for(steps_.size() * assets_, request_.threads, [&](std::size_t index, std::size_t) {
      check_interrupt();
      task(index / assets_, index % assets_);
    });
  }

  void add_adjoints(Swept& swept) {
    std::vector<Diffusion::Adjoint> parts(steps_.size() * assets_);
    for_each_law([&](std::size_t k, std::size_t a) {
      std::exchange(steps_[k].laws[a], nullptr)
          ->pull_back(parts[k * assets_ + a] = swept.adjoints[asset_on(a)]);
    });
    for (std::size_t index = 0; index < parts.size(); ++index) {
      Diffusion::Adjoint& total = swept.adjoints[asset_on(index % assets_)];
      for (std::size_t i = 0; i < total.size(); ++i) total[i] += parts[index][i];
    }
  }

  const Problem& problem_;
  const Layout& layout_;
  const Request& request_;
  std::size_t assets_;
  /// For each thread. Two assets' tensors are too small to wake another for.
  std::vector<TensorProducts> scratch_;
  std::vector<Kept> steps_;
};

Swept nothing_swept(const Problem& problem, const Request& request) {
  const std::size_t n = problem.reaches.size();
  Swept swept{0,
              std::vector<double>(n),
              std::vector<double>(n * n),
              std::vector<double>(problem.discounts.size()),
              {},
              std::vector<double>(n * n)};
  for (const Diffusion* diffusion : request.diffusions)
    swept.adjoints.push_back(diffusion->new_adjoint());
  return swept;
}

Swept swept_on(const Problem& problem, const Layout& layout, const Request& request) {
  const std::vector<LawPlan>& today = layout.steps[0].laws;
  const std::size_t n = today.size();
  Passes passes(problem, layout, request);
  const Array values = passes.backward();
  const Extents& extents = layout.steps[0].starts;
  std::size_t centre = 0;
  for (std::size_t a = 0; a < n; ++a) centre += extents.inner(a);
  const auto bump = [&](std::size_t a) { return today[a].starts[2] - today[a].starts[1]; };
  const auto slope = [&](std::size_t entry, std::size_t a) {
    return (values[entry + extents.inner(a)] - values[entry - extents.inner(a)]) / (2 * bump(a));
  };
  Swept swept = nothing_swept(problem, request);
  swept.price = values[centre];
  for (std::size_t a = 0; a < n; ++a) {
    const std::size_t own = today[a].asset;
    const std::size_t up = centre + extents.inner(a);
    const std::size_t down = centre - extents.inner(a);
    swept.delta[own] = slope(centre, a);
    swept.gamma[own * n + own] =
        (values[up] - 2 * values[centre] + values[down]) / (bump(a) * bump(a));
    for (std::size_t b = 0; b < a; ++b) {
      const std::size_t other = today[b].asset;
      swept.gamma[own * n + other] = swept.gamma[other * n + own] =
          (slope(up, b) - slope(down, b)) / (2 * bump(a));
    }
  }
  if (request.adjoint) passes.forward(centre, swept);
  return swept;
}

void add_to(std::vector<double>& sums, double weight, const std::vector<double>& parts) {
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += weight * parts[i];
}

/// On many assets a fine basis for all at once is too large. But their errors nearly add, so each
/// in turn is made fine, and the changes from the coarse result are summed.
class SeveralAssetSweep final : public Sweep {
 public:
  SeveralAssetSweep(const Problem& problem, double level, int threads)
      : problem_(problem), level_(level) {
    const std::size_t n = problem.reaches.size();
    const double coarse_share = std::max(coarse_shares.at(n - 2),
                                         has_exercise(problem.automaton) ? least_with_exercise : 0);
    std::vector<Axis> axes(n);
    for (std::size_t a = 0; a < n; ++a) axes[a] = {a, coarse_share};
    layouts_.emplace_back(problem, level, axes, threads);
    for (std::size_t a = 0; a < n && axes[0].share < 1; ++a) {
      // The last axis is padded to whole registers, which costs the largest one least.
      std::vector<Axis> with_fine = axes;
      with_fine[a] = axes.back();
      with_fine.back() = {a, 1};
      layouts_.emplace_back(problem, level, with_fine, threads);
    }
  }

  [[nodiscard]] Cost cost() const override {
    Cost total;
    for (const Layout& layout : layouts_) {
      const Cost own = cost_of(layout);
      total = {total.seconds + own.seconds, std::max(total.bytes, own.bytes)};
    }
    return total;
  }

  [[nodiscard]] Hidden hidden() const override {
    // The lowest levels leave late steps whole, and a soft wall's shift may be off by this share.
    constexpr double steps_bias = 3.4e-3;
    constexpr double steps_bias_decay = 0.6;
    constexpr double doubt_in_shift = 0.015;
    const auto& steps = layouts_[0].steps;
    double softest = 0;
    for (const StepPlan& plan : steps) {
      for (const LawPlan& law : plan.laws) softest = std::max(softest, law.watching.softness);
    }
    return {doubt_in_shift * softest / std::sqrt(steps.back().step.end),
            steps_bias * problem_.dependence.strongest() * std::pow(steps_bias_decay, level_)};
  }

  [[nodiscard]] Swept run(const Request& request) const override {
    // Whole layouts share out better than their steps, as far as there is memory for them.
    const auto room = static_cast<int>(std::min(most_bytes / cost().bytes, 1.0 * most_assets));
    const int at_once = layouts_.size() > 1 ? std::clamp(room, 1, request.threads) : 1;
    Request own = request;
    if (at_once > 1) own.threads = 1;
    std::vector<Swept> parts(layouts_.size());
    parallel_for(parts.size(), at_once, [&](std::size_t task, std::size_t) {
      const std::size_t i = parts.size() - 1 - task;
      parts[i] = swept_on(problem_, layouts_[i], own);
    });
    Swept total = nothing_swept(problem_, request);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const double weight = i == 0 ? 2 - static_cast<double>(parts.size()) : 1;
      total.price += weight * parts[i].price;
      add_to(total.delta, weight, parts[i].delta);
      add_to(total.gamma, weight, parts[i].gamma);
      add_to(total.correlation, weight, parts[i].correlation);
      add_to(total.flows, weight, parts[i].flows);
      for (std::size_t a = 0; a < total.adjoints.size(); ++a)
        add_to(total.adjoints[a], weight, parts[i].adjoints[a]);
    }
    return total;
  }

 private:
  const Problem& problem_;
  double level_;
  std::deque<Layout> layouts_;
};

}  // namespace

std::unique_ptr<Sweep> sweep_of_several_assets(const Problem& problem, double level, int threads) {
  return std::make_unique<SeveralAssetSweep>(problem, level, threads);
}

}  // namespace coarea::detail::whole
