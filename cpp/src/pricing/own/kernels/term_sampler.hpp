// One vector of samples of one term.
#pragma once

#include "pricing/own/kernels/bridge_normals.hpp"
#include "pricing/own/kernels/curved_paths.hpp"
#include "pricing/own/kernels/root_finder.hpp"
#include "pricing/own/kernels/straight_paths.hpp"

namespace coarea::detail::COAREA_TARGET {

class TermSampler {
 public:
  TermSampler(const Plan& plan, const OwnFibres& own)
      : sums(plan),
        registers(own.program),
        paths(new_paths(plan, own)),
        plan_(plan),
        own_(own),
        recipes_(plan, own),
        interpreter_(own.program, registers, *paths),
        roots_(own.program, registers, *paths, interpreter_),
        by_date_(own.discounts.size()) {}

  const Recipe& take(std::size_t term) {
    term_ = &own_.terms[term];
    recipe_ = &recipes_.of(term);
    paths->take(*recipe_);
    return *recipe_;
  }

  /// Draws the points from `point` on, each to count `weight` times. The value and a scored delta
  /// go to the row. Any other derivative is left in the prices' adjoints; then this returns whether
  /// it is not all zero.
  bool sample(BridgeNormals& source, std::uint64_t point, Generator& generator, Batch weight,
              const Row& row) {
    weight *= source.draw(*term_, recipe_->bridge, point, generator);
    weight *= paths->mix(source.drivers(), generator);
    if (term_->kind == Term::Kind::value) {
      add_value(source.normals(), generator, weight, row);
      if (!own_.value_is_differentiated) return false;
    }
    if (term_->kind == Term::Kind::score) {
      set_scored_delta(source.normals(), weight, row);
      return false;
    }
    for (std::size_t i = 0; i < (recipe_->steps + 1) * own_.program.assets; ++i)
      registers.adjoint[i] = Batch(0);
    if (term_->kind == Term::Kind::boundary) return cross(source.normals(), generator, weight, row);
    if (term_->kind == Term::Kind::pathwise) {
      paths->walk(source.normals());
      interpreter_.run(own_.program.code);
    }
    interpreter_.clear_adjoints(own_.program.code);
    interpreter_.differentiate(own_.program.code, weight, row);
    return true;
  }

  StepSums sums;
  Registers registers;
  std::unique_ptr<Paths> paths;
  Batch root{0};      // of the last boundary sample, or the payoff of a score's
  Batch failures{0};  // counts the roots that were not found

 private:
  std::unique_ptr<Paths> new_paths(const Plan& plan, const OwnFibres& own) {
    if (plan.dynamics.curved) return std::make_unique<CurvedPaths>(plan, registers, sums);
    auto mixing = new_mixing(plan.dynamics, plan.timeline, plan.wanted);
    if (mixing)
      return std::make_unique<StraightPaths<Batch>>(plan, own, registers, sums, std::move(mixing));
    return std::make_unique<StraightPaths<double>>(plan, own, registers, sums, nullptr);
  }

  void add_value(const Batch* normals, Generator& generator, Batch weight, const Row& row) {
    paths->walk(normals);
    by_date_.clear();
    const Batch payoff = interpreter_.run(own_.program.code, by_date_.data());
    Value value;
    if (plan_.risk.has_present_values()) value.sums = &sums;
    for (std::size_t i = 0; i < by_date_.size(); ++i)
      value.add(weight * by_date_[i], own_.discounts[i]);
    row.set_value(value);
    for (const Parameter p : {by_vol, by_theta, by_maturity}) {
      for (int variant = 0; plan_.wanted[p]; ++variant) {
        const double factor = paths->vary(p, variant, generator);
        if (factor == 0) break;
        paths->walk(normals);
        row.by(p) += factor * weight * (interpreter_.run(own_.program.code) - payoff);
      }
    }
  }

  void set_scored_delta(const Batch* normals, Batch weight, const Row& row) {
    static_cast<CurvedPaths&>(*paths).walk_with_scores(normals, row);
    root = interpreter_.run(own_.program.code);
    for (std::size_t asset = 0; asset < own_.program.assets; ++asset)
      row.delta(asset) *= weight * (root - term_->centre) * (1 / plan_.dynamics.spot[asset]);
  }

  // Liu and Hong's boundary term: φ(z) × jump × ∂h / |∂h/∂z|, on the path at the root.
  bool cross(Batch* normals, Generator& generator, Batch weight, const Row& row) {
    const Root found = roots_.settle(*recipe_, term_->typical_root, normals, generator);
    root = found.z;
    failures += only(found.failed & (weight > 0.0), Batch(1));
    weight =
        only(found.weight > 0.0, weight * found.weight * normal_pdf(found.z) / abs(found.slope));
    if (!any(weight != 0.0)) return false;
    weight *= interpreter_.run(recipe_->jump);
    if (!any(weight != 0.0)) return false;
    interpreter_.clear_adjoints(recipe_->statistic);
    registers.adjoint[recipe_->tested] = weight;
    interpreter_.differentiate(recipe_->statistic, Batch(0), row);
    if (term_->fibres > 1) keep_own_share();
    return true;
  }

  // Fibres share each point of their boundary by the fourth power of the statistic's slope along
  // each. The shares add to one, and vanish where a fibre runs along the boundary.
  void keep_own_share() {
    Batch* adjoint = registers.adjoint.data();
    const std::size_t prices = (recipe_->steps + 1) * own_.program.assets;
    const Batch own = combination(recipe_->fibre_slopes[term_->fibre].data(), adjoint, prices);
    Batch total(0);
    for (const auto& slopes : recipe_->fibre_slopes) {
      const Batch ratio = combination(slopes.data(), adjoint, prices) / own;
      total += (ratio * ratio) * (ratio * ratio);
    }
    const Batch share = only(own != 0.0, 1.0 / total);
    for (std::size_t i = 0; i < prices; ++i) adjoint[i] *= share;
  }

  const Plan& plan_;
  const OwnFibres& own_;
  Recipes recipes_;
  Interpreter interpreter_;
  RootFinder roots_;
  Buffer<Batch> by_date_;
  const Term* term_ = nullptr;
  const Recipe* recipe_ = nullptr;
};

}  // namespace coarea::detail::COAREA_TARGET
