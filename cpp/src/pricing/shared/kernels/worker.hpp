// Runs blocks of paths: draws their variates, applies an estimator and sums its outputs.
#pragma once

#include <memory>

#include "models/kernels/local_volatility.hpp"
#include "models/kernels/mixing.hpp"
#include "pricing/kernels/power_sums.hpp"
#include "pricing/shared/kernels/baselines.hpp"
#include "pricing/shared/kernels/change_of_variables.hpp"
#include "pricing/shared/kernels/conditional.hpp"
#include "pricing/shared/kernels/normal_source.hpp"
#include "pricing/shared/kernels/tilts.hpp"
#include "pricing/shared/kernels/transition_density.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class C>
std::unique_ptr<Estimator> estimator_for(const SharedPlan& plan, const Steps<C>& steps,
                                         StepSums& sums) {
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
  explicit BlockWorker(const SharedPlan& plan)
      : plan_(plan),
        source_(plan),
        generator_(plan.seed, 0, Word(0)),
        row_(plan.outputs.width() * (plan.outputs.split ? 3 : 1)),
        centre_(row_.size()),
        powers_(plan.outputs),
        sums_(plan),
        weighted_(!plan.tilts.empty() || plan.dynamics.focus.tails) {
    set_up();
    if (weighted_) find_centre();
  }

  void run(const Block& block, Moments* moments, double* sums) override {
    source_.start(block.replicate);
    powers_.clear();
    Batch failures(0);
    Batch missing_weight(0);
    for_each_vector(block.paths, [&](std::uint64_t offset) {
      const Mask in_block = counting_from(0.0) < static_cast<double>(block.paths - offset);
      failures += only(in_block, sample(block.first_path + offset, block.first_point + offset,
                                        only(in_block, Batch(1))));
      if (weighted_) {
        missing_weight += only(in_block, 1.0 - weight_);
        for (const std::size_t i : plan_.outputs.kept)
          row_[i] = fma(weight_, row_[i] - centre_[i], centre_[i]);
      }
      powers_.add(row_.data(), in_block);
    });
    for (std::size_t i = 0; i < plan_.outputs.kept.size(); ++i)
      moments[i] = powers_.moments(i, block.paths);
    if (weighted_ && plan_.risk.size > 1)
      sample_centre(sum_of_lanes(missing_weight) / centre_weight_, [] {});
    sums_.empty_into(sums);
    sums[0] = sum_of_lanes(failures);
  }

 private:
  // A likelihood ratio multiplies only an output's excess over a constant near its mean, or a note
  // worth 100 ± 1 would take on all the ratio's noise. The constant is from a few spare paths.
  void find_centre() {
    sample_centre(0, [&] {
      centre_weight_ += sum_of_lanes(weight_);
      for (const std::size_t i : plan_.outputs.kept) centre_[i] += sum_of_lanes(weight_ * row_[i]);
    });
    for (const std::size_t i : plan_.outputs.kept) centre_[i] *= 1 / centre_weight_;
  }

  template <class Visit>
  void sample_centre(double share, Visit visit) {
    constexpr std::uint64_t spare = std::uint64_t{1} << 62;
    source_.start(spare);
    for (std::uint64_t point = 0; point < 2 * padding_spacing; point += lanes) {
      sample(spare + point, point, Batch(share));
      visit();
    }
  }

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

  // Fills the row and `weight_`. Each path counts for `share` times that weight in the sums.
  Batch sample(std::uint64_t path, std::uint64_t point, Batch share) {
    if (mixing_ || source_.needs_generator())
      generator_ = Generator(plan_.seed, 0, counting_from(path));
    Batch* normals = source_.draw(generator_, path, point);
    weight_ = apply_tilts(plan_.tilts, normals);
    if (mixing_) {
      mixing_->draw(source_.drivers(), generator_, *mixed_steps_);
      weight_ *= mixing_->weight;
    }
    sums_.weight = share * weight_;
    row_.clear();
    const Row row(plan_, row_.data());
    if (!mixing_) return estimator_->estimate(normals, row);
    const Batch failed = estimator_->estimate(normals, row);
    for (const Parameter p : {by_vol, by_theta, by_maturity}) {
      for (int variant = 0; plan_.wanted[p]; ++variant) {
        const double weight = mixing_->vary(p, variant, generator_, *mixed_steps_);
        if (weight == 0) break;
        const Batch change = weight * (estimator_->price(normals) - row.price());
        row.by(p) += change;
        if (plan_.outputs.split) row.pathwise().by(p) += change;
      }
    }
    return failed;
  }

  const SharedPlan& plan_;
  NormalSource source_;
  Generator generator_;
  Buffer<Batch> row_;
  Buffer<Batch> centre_;
  PowerSums powers_;
  StepSums sums_;
  bool weighted_;
  Batch weight_{1};
  double centre_weight_ = 0;
  std::unique_ptr<Steps<double>> fixed_steps_;
  std::unique_ptr<Steps<Batch>> mixed_steps_;
  std::unique_ptr<Mixing> mixing_;
  std::unique_ptr<Estimator> estimator_;
};

}  // namespace coarea::detail::COAREA_TARGET
