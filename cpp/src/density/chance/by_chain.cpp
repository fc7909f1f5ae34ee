#include <algorithm>
#include <utility>

#include "density/chance/separated.hpp"
#include "density/chance/tilt.hpp"

namespace coarea::detail::fibres {
namespace {

// A tilt helps only a small probability. It also moves with the bounds, which the derivatives do
// not follow, so a search has one only where it must.
Tilt tilt_for(const Triangle& triangle, const Search& search) {
  if (search.level) return *search.level < 0.02 ? Tilt::minimax(triangle) : Tilt::none(triangle);
  if (triangle.failures() < 0.8) return Tilt::none(triangle);
  Tilt tilt = Tilt::minimax(triangle);
  if (tilt.log_scale > std::log(0.1)) return Tilt::none(triangle);
  return tilt;
}

class ByChain final : public Separated {
 public:
  ByChain(Constraints constraints, Triangle triangle, const Sampling& sampling,
          const Search& search)
      : Separated(std::move(constraints), std::move(triangle), sampling, search),
        tilt_(tilt_for(triangle_, search)),
        chain_{kernel_input()} {
    unit_ = std::exp(tilt_.log_scale);
    for (std::size_t k = 0; k < triangle_.stages; ++k) {
      for (std::size_t i = triangle_.starts[k]; i < triangle_.starts[k + 1]; ++i)
        divide_row(i, triangle_.row(i)[k]);
    }
    chain_.loadings = loadings_.data();
    chain_.lower = lower_.data();
    chain_.upper = upper_.data();
    chain_.steepness = steepness_.data();
    chain_.shift = tilt_.shift.data();
    chain_.slope = tilt_.slope.data();
    chain_.log_factor = -tilt_.log_scale;
    if (!triangle_.normal()) set_radius();
  }

  [[nodiscard]] Workload workload() const override {
    const auto rows = static_cast<double>(triangle_.rows());
    const auto stages = static_cast<double>(triangle_.stages);
    const double shared = needs_weight_gradient_ ? std::clamp(rows - stages, 0.0, stages) : 0;
    Workload workload = in_replicates(rows * (2 + stages * (3 + shared) / 100));
    workload.outputs = 2;
    workload.sums = triangle_.rows() * (2 + (needs_weight_gradient_ ? triangle_.stages : 0));
    workload.new_worker = [this] { return std::unique_ptr<Worker>(new_chain_worker(chain_)); };
    return workload;
  }

  [[nodiscard]] Findings judged(const Tally& tally) const override {
    Estimate p = tally.estimate(0);
    const bool reached = p.value > 1e-100;
    p.value = std::min(p.value * unit_, 1.0);
    // The normal quantile is good to 1e-10, and each mass to rounding.
    const double rounding = 1e-16 * static_cast<double>(triangle_.stages) + 1e-10 * (1 - p.value);
    p.standard_error =
        std::hypot(p.standard_error * unit_, rounding * p.value + unseen_loss(tally, p.value));
    const bool certain = triangle_.failures() < 1e-15;
    // The weights are bounded, so a few paths that hold all of a small error cannot hide a large
    // one.
    const Moments boundary = tally.pooled(1);
    const bool few = !certain && (unreliable(tally.pooled(0)) || unreliable(boundary));
    if (few)
      p.standard_error =
          std::hypot(p.standard_error, tally.pooled(0).estimate().standard_error * unit_);
    const bool small = p.standard_error < 0.02 * std::min(p.value, 1 - p.value) &&
                       boundary.estimate().standard_error < 0.05 * boundary.mean;
    Findings found{{finite(p)}, {}, reached && (!few || small)};
    if (!found.credible) found.warnings.emplace_back(few_reach_the_boundary);
    const double steepest = *std::max_element(steepness_.begin(), steepness_.end());
    if (found.credible && steepest > 100 &&
        10 * steepest > static_cast<double>(tally.paths_done()) && !certain) {
      found.warnings.emplace_back(
          "a row is nearly but not quite a combination of others, so few samples carry its "
          "gradient "
          "and that error bar is unreliable: use more paths, or method cov");
    }
    return found;
  }

 private:
  // Equal weights are exact only if no row involves an earlier variable. Otherwise such a row may
  // cut off a share of paths too small to have been drawn.
  [[nodiscard]] double unseen_loss(const Tally& tally, double probability) const {
    const Moments weights = tally.pooled(0);
    const bool equal = weights.m2 < 1e-10 * weights.count * weights.mean * weights.mean;
    if (!equal || probability > 0.95) return 0;  // near 1, such rows go to `chance_by_failures`
    double failures = 0;
    for (std::size_t k = 1; k < triangle_.stages; ++k) {
      for (std::size_t i = triangle_.starts[k]; i < triangle_.starts[k + 1]; ++i) {
        if (dot(triangle_.row(i), triangle_.row(i), k) > 1e-20) failures += triangle_.failure(i);
      }
    }
    return std::min(failures, probability / weights.count);
  }

  void divide_row(std::size_t i, double last) {
    for (std::size_t j = 0; j < triangle_.stages; ++j)
      loadings_.push_back(triangle_.row(i)[j] / last);
    lower_.push_back((last > 0 ? triangle_.lower : triangle_.upper)[i] / last);
    upper_.push_back((last > 0 ? triangle_.upper : triangle_.lower)[i] / last);
    last_.push_back(last);
    steepness_.push_back(1 / std::abs(last));
  }

  // The law's gamma variate has shape a, and is a s². The ratio of the two logs' densities starts
  // the weight.
  void set_radius() {
    const double a = triangle_.df / 2;
    const double drawn = tilt_.df / 2;
    chain_.gamma = &gamma_.emplace(drawn, 8.5);
    chain_.log_radius = std::log(tilt_.radius) - 0.5 * std::log(drawn);
    if (tilt_.radius == 1) return;
    chain_.shape = a;
    chain_.power = a - drawn;
    chain_.log_factor += a * (std::log(a) + 2 * chain_.log_radius) +
                         Family::log_gamma(a).log_density(0) -
                         Family::log_gamma(drawn).log_density(0);
  }

  // A rotation of z changes no probability, so Mᵀ G is symmetric, for the loadings M and their
  // derivatives G. That gives the entries of G that the chain leaves out, from the last stage back.
  void complete(Reals& slopes) const {
    const std::size_t stages = triangle_.stages;
    const std::size_t rows = triangle_.rows();
    Reals m(stages * rows);  // M and G, by columns
    Reals g(stages * rows);
    for (std::size_t i = 0; i < rows; ++i) {
      for (std::size_t j = 0; j < stages; ++j) {
        m[j * rows + i] = loadings_[i * stages + j];
        g[j * rows + i] = slopes[i * stages + j];
      }
    }
    for (std::size_t j = stages; j-- > 0;) {
      if (!triangle_.has_rows(j)) break;
      const std::size_t own = triangle_.starts[j];
      for (std::size_t k = j + 1; k < stages; ++k) {
        const std::size_t later = triangle_.starts[k];
        slopes[own * stages + k] = g[k * rows + own] =
            dot(&m[k * rows + later], &g[j * rows + later], rows - later) -
            dot(&m[j * rows + own + 1], &g[k * rows + own + 1], rows - own - 1);
      }
    }
  }

  [[nodiscard]] Slopes slopes(const Tally& tally, std::size_t replicate) const override {
    const std::size_t rows = triangle_.rows();
    const double* sums = &tally.totals[replicate * tally.sums];
    Slopes found{
        {sums, sums + rows}, {sums + rows, sums + 2 * rows}, {sums + 2 * rows, sums + tally.sums}};
    if (needs_weight_gradient_) complete(found.loadings);
    const std::size_t width = found.loadings.size() / rows;
    for (std::size_t i = 0; i < rows; ++i) {
      const double scale = 1 / (last_[i] * tally.paths[replicate]);
      if (scale < 0) std::swap(found.upper[i], found.lower[i]);
      found.upper[i] *= scale;
      found.lower[i] *= scale;
      for (std::size_t j = 0; j < width; ++j) found.loadings[i * width + j] *= scale;
    }
    return found;
  }

  // A row that depends on others counts only on the paths where it binds first, which may be none.
  // Its derivative is then below that of one such path, and below its own density. A steep row
  // binds on few paths and adds much on each: its variable's density, where the row is likeliest to
  // bind.
  [[nodiscard]] Reals unseen(const Tally& tally) const override {
    const Moments boundary = tally.pooled(1);
    Reals floors(triangle_.rows(), 1e-14 * boundary.mean);
    for (std::size_t k = 0; k < triangle_.stages; ++k) {
      if (triangle_.starts[k + 1] <= triangle_.starts[k] + 1) continue;
      for (std::size_t i = triangle_.starts[k]; i < triangle_.starts[k + 1]; ++i) {
        const double distance =
            std::min(std::abs(triangle_.lower[i]), std::abs(triangle_.upper[i]));
        const double one_path = tally.pooled(0).mean * steepness_[i] *
                                std::exp(triangle_.marginal.log_density(distance / steepness_[i]));
        floors[i] += std::min(std::max(boundary.mean, one_path) / boundary.count,
                              std::exp(triangle_.marginal.log_density(distance)) / unit_);
      }
    }
    return floors;
  }

  Tilt tilt_;
  Reals loadings_, lower_, upper_, last_, steepness_;
  std::optional<GammaQuantile> gamma_;
  Chain chain_;
};

}  // namespace

std::shared_ptr<ChanceEstimand> chance_by_chain(Constraints constraints, Triangle triangle,
                                                const Sampling& sampling, const Search& search) {
  return std::make_shared<ByChain>(std::move(constraints), std::move(triangle), sampling, search);
}

}  // namespace coarea::detail::fibres
