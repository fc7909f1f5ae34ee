// Runs blocks of paths: draws their variates, applies an estimator and sums its outputs.
#pragma once

#include <memory>

#include "models/kernels/local_volatility.hpp"
#include "models/kernels/mixing.hpp"
#include "pricing/kernels/baselines.hpp"
#include "pricing/kernels/change_of_variables.hpp"
#include "pricing/kernels/conditional.hpp"
#include "pricing/kernels/normal_source.hpp"
#include "pricing/kernels/power_sums.hpp"
#include "pricing/kernels/transition_density.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
std::unique_ptr<Estimator> estimator_for(const Plan& plan, const Steps<C>& steps, StepSums& sums) {
  switch (plan.method) {
    case Method::cov:
      return std::make_unique<ChangeOfVariables<C>>(plan, steps);
    case Method::lr:
      return std::make_unique<LikelihoodRatio<C>>(plan, steps);
    case Method::bump:
      return std::make_unique<Bump<NormalPaths<C>>>(plan, steps);
    default:
      return std::make_unique<Conditional<C>>(plan, steps, sums);
  }
}

class BlockWorker final : public Worker {
 public:
  explicit BlockWorker(const Plan& plan)
      : plan_(plan),
        source_(plan),
        row_(plan.outputs.width() * (plan.outputs.split ? 3 : 1)),
        powers_(plan.outputs),
        sums_(plan) {
    set_up();
  }

  void run(const Block& block, Moments* moments, double* sums) override {
    source_.start(block.replicate);
    powers_.clear();
    Batch failures(0);
    for_each_vector(block.paths, [&](std::uint64_t offset) {
      const std::uint64_t path = block.first_path + offset;
      Generator generator(plan_.seed, 0, counting_from(path));
      const Mask in_block = counting_from(0.0) < static_cast<double>(block.paths - offset);
      sums_.weight = only(in_block, Batch(1));
      failures += only(
          in_block, estimate(source_.draw(generator, path, block.first_point + offset), generator));
      powers_.add(row_.data(), in_block);
    });
    for (std::size_t i = 0; i < plan_.outputs.kept.size(); ++i)
      moments[i] = powers_.moments(i, block.paths);
    sums_.empty_into(sums);
    sums[0] = sum_of_lanes(failures);
  }

 private:
  void set_up() {
    const auto& transition = plan_.dynamics.transition;
    mixing_ = new_mixing(plan_.dynamics, plan_.timeline, plan_.wanted);
    if (mixing_) {
      mixed_steps_ = std::make_unique<Steps<Batch>>(plan_.dynamics);
      estimator_ = estimator_for(plan_, *mixed_steps_, sums_);
    } else if (!transition) {
      fixed_steps_ = std::make_unique<Steps<double>>(plan_.dynamics);
      estimator_ = estimator_for(plan_, *fixed_steps_, sums_);
    } else if (plan_.method == Method::bump) {
      estimator_ = std::make_unique<Bump<LocalVolatilityPaths>>(plan_, *transition);
    } else {
      estimator_ = std::make_unique<TransitionDensity<LocalVolatilityPaths>>(plan_, *transition);
    }
  }

  // Visits the block's vectors so that those which share padding follow one another.
  template <class Visit>
  static void for_each_vector(std::uint64_t paths, Visit visit) {
    constexpr std::uint64_t spacing = padding_spacing;
    constexpr std::uint64_t tile = spacing * padding_uses;
    static_assert(spacing % lanes == 0);
    for (std::uint64_t start = 0; start < paths; start += tile) {
      for (std::uint64_t first = start; first < start + spacing; first += lanes) {
        for (std::uint64_t offset = first; offset < start + tile && offset < paths;
             offset += spacing)
          visit(offset);
      }
    }
  }

  Batch estimate(const Batch* normals, Generator& generator) {
    row_.clear();
    const Row row(plan_, row_.data());
    if (!mixing_) return estimator_->estimate(normals, row);
    mixing_->draw(source_.drivers(), generator, *mixed_steps_);
    sums_.weight *= mixing_->weight;
    const Batch failed = estimator_->estimate(normals, row);
    for (const Parameter p : {by_vol, by_theta, by_maturity}) {
      for (int variant = 0; plan_.wanted[p]; ++variant) {
        const double weight = mixing_->vary(p, variant, generator, *mixed_steps_);
        if (weight == 0) break;
        const Batch change = weight * (estimator_->price(normals) - row.price());
        row.by(p) += change;
        if (plan_.outputs.split) row.pathwise().by(p) += change;
      }
    }
    for (const std::size_t output : plan_.outputs.kept) row_[output] *= mixing_->weight;
    return failed;
  }

  const Plan& plan_;
  NormalSource source_;
  Buffer<Batch> row_;
  PowerSums powers_;
  StepSums sums_;
  std::unique_ptr<Steps<double>> fixed_steps_;
  std::unique_ptr<Steps<Batch>> mixed_steps_;
  std::unique_ptr<Mixing> mixing_;
  std::unique_ptr<Estimator> estimator_;
};

}  // namespace coarea::detail::COAREA_TARGET
