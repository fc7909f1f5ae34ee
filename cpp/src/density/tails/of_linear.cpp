// A linear h of a normal or t law is mean + σ z, for a standard z, so its quantile and shortfall
// are in closed form. For their gradients each sample slides along the line that holds all of h's
// variance, to the quantile or beyond. Its part v across that line is mirrored, and for a t law
// stretched by √(1 + z² / df), which leaves it a weight of 1 / √(1 + |v|² / df) whatever z is.
#include <algorithm>

#include "density/tails/shifted_rule.hpp"
#include "density/tails/tails.hpp"

namespace coarea::detail::fibres {
namespace {

// Newton's method on the log of the nearer tail. It keeps 1 - level from rounding below 0.5.
double standard_quantile(const Family& family, double level) {
  const double tail = std::min(level, 1 - level);
  double z = 0;
  for (int round = 0; round < 1000; ++round) {
    const double mass = family.mass(z, infinity);
    const double excess = std::log(mass / tail);
    z += excess * mass / std::exp(family.log_density(z));
    if (!(std::abs(excess) > 1e-9)) break;
  }
  return level < 0.5 ? -z : z;
}

/// The outputs are, for each level, the weight and then that times each component of g.
class OfLinear final : public Estimand {
 public:
  OfLinear(const TailQuestion& question, const Sampling& sampling)
      : Estimand(sampling,
                 choose_sampler(question.problem.law.distribution(), sampling,
                                question.levels.size() * (1 + question.problem.g.width()))),
        question_(question),
        law_(question_.problem.law.distribution()),
        ellipse_(*law_.ellipse()),
        weights_(question_.problem.h.weights()),
        width_(question.problem.g.width()) {
    require_length("weights", weights_.size(), law_.dim, "the dimension");
    direction_ = shape_times(ellipse_, weights_);
    sigma_ = std::sqrt(dot(weights_, direction_));
    mean_ = dot(weights_, ellipse_.centre);
    for (double& entry : direction_) entry /= sigma_;
    for (const double level : question.levels) {
      quantiles_.push_back(standard_quantile(ellipse_.marginal, level));
      static_cast<void>(finite({quantiles_.back()}));
    }
  }

  [[nodiscard]] Workload workload() const override {
    if (width_ == 0) return {};
    const std::size_t work = quantiles_.size() * 2 * nodes() * (law_.dim + width_);
    Workload workload =
        on_draws(law_, work, [this, work](const Lot& lot, Moments* moments, double*) {
          const Reals shifts = rule_shifts(lot);
          in_slices(draw(law_, lot).view(), work, [&](const Samples& slice, std::size_t first) {
            for (std::size_t k = 0; k < quantiles_.size(); ++k)
              merge_columns(terms(slice, k, &shifts[first]), slice.x.count,
                            moments + k * (1 + width_));
          });
        });
    workload.outputs = quantiles_.size() * (1 + width_);
    workload.replicated = true;
    workload.first_round = 512;  // the weights are bounded, so few paths show their error
    return workload;
  }

  [[nodiscard]] Findings report(const Tally& tally) const override {
    Findings found{{}, {}, true, "line"};
    for (std::size_t k = 0; k < quantiles_.size(); ++k) {
      const double z = question_.shortfall ? mean_beyond(k) : quantiles_[k];
      const double rounding = 1e-11 * (std::abs(mean_) + sigma_ * (1 + std::abs(z)));
      found.values.push_back({mean_ + sigma_ * z, rounding});
    }
    for (std::size_t k = 0; width_ > 0 && k < quantiles_.size(); ++k) add_gradient(tally, k, found);
    if (question_.shortfall && ellipse_.df <= 1) found.warnings.emplace_back(infinite_mean);
    if (!found.credible) found.warnings.emplace_back(few_in_the_tail);
    return found;
  }

 private:
  [[nodiscard]] std::size_t nodes() const { return question_.shortfall ? 4 : 1; }

  [[nodiscard]] double mean_beyond(std::size_t k) const {
    const double z = quantiles_[k];
    if (ellipse_.df <= 1) return infinity;
    const double heaviness = ellipse_.normal() ? 1 : (ellipse_.df + z * z) / (ellipse_.df - 1);
    return heaviness * std::exp(ellipse_.marginal.log_density(z)) / (1 - question_.levels[k]);
  }

  void add_gradient(const Tally& tally, std::size_t k, Findings& found) const {
    const std::size_t first = k * (1 + width_);
    const std::vector<Estimate> ratios =
        through_means(tally, first, 1 + width_, [](const Reals& means) {
          Reals values(means.begin() + 1, means.end());
          for (double& value : values) value /= means[0];
          return values;
        });
    for (std::size_t c = 0; c < width_; ++c) {
      Estimate estimate = ratios[c];
      estimate.standard_error = std::hypot(estimate.standard_error, 1e-11 * estimate.value);
      found.values.push_back(finite(estimate));
      found.credible = found.credible && !unreliable(tally.pooled(first + 1 + c));
    }
  }

  [[nodiscard]] Reals terms(const Samples& samples, std::size_t k, const double* shifts) const {
    const std::size_t dim = law_.dim;
    const std::size_t each = 2 * nodes();
    const double quantile = quantiles_[k];
    const double peak = std::max(quantile, 0.0);
    const double width = (1 - question_.levels[k]) / std::exp(ellipse_.marginal.log_density(peak));
    Reals points(samples.x.count * each * dim);
    Reals masses;
    masses.reserve(samples.x.count * each);
    Reals across(dim);
    for (std::size_t i = 0; i < samples.x.count; ++i) {
      for (std::size_t j = 0; j < dim; ++j) across[j] = samples.x[i][j] - ellipse_.centre[j];
      const double own = dot(weights_, across) / sigma_;
      add_multiple(-own, direction_.data(), across.data(), dim);
      const double* white = samples.white + i * dim;
      const double square = std::max(dot(white, white, dim) - own * own, 0.0);
      const double weight = 1 / std::sqrt(1 + square / ellipse_.df);
      const auto add = [&](double z, double mass) {
        const double stretch = std::sqrt(1 + z * z / ellipse_.df);
        double* point = &points[masses.size() * dim];
        for (std::size_t j = 0; j < dim; ++j) {
          const double on_line = ellipse_.centre[j] + z * direction_[j];
          point[j] = on_line + stretch * across[j];
          point[dim + j] = on_line - stretch * across[j];
        }
        masses.insert(masses.end(), 2, weight * mass);
      };
      if (!question_.shortfall) {
        add(quantile, 1);
        continue;
      }
      shifted_rule({quantile, infinity, peak, width}, static_cast<int>(nodes()), shifts[i],
                   [&](double z, double dz) {
                     const double share = std::exp(ellipse_.marginal.log_density(z)) * dz /
                                          (1 - question_.levels[k]);
                     // g is not asked where nothing is left to weigh it.
                     share > negligible_share ? add(z, share) : add(peak, 0);
                   });
    }
    const Reals values = values_at(question_.problem.g, {points.data(), masses.size(), dim});
    Reals rows(samples.x.count * (1 + width_));
    for (std::size_t n = 0; n < masses.size(); ++n) {
      double* row = &rows[n / each * (1 + width_)];
      row[0] += masses[n];
      add_multiple(masses[n], &values[n * width_], row + 1, width_);
    }
    for (const double value : rows) {
      if (!std::isfinite(value)) refuse("g", "finite wherever the law has a density", value);
    }
    return rows;
  }

  TailQuestion question_;
  const Distribution& law_;
  const Ellipse& ellipse_;
  const Reals& weights_;
  std::size_t width_;
  Reals direction_;  // of x in z
  double mean_;
  double sigma_;
  Reals quantiles_;  // of z
};

}  // namespace

std::shared_ptr<Estimand> tail_of_linear(const TailQuestion& question, const Sampling& sampling) {
  return std::make_shared<OfLinear>(question, sampling);
}

}  // namespace coarea::detail::fibres
