#include "density/chance/separated.hpp"

#include <algorithm>
#include <utility>

namespace coarea::detail::fibres {

Separated::Separated(Constraints constraints, Triangle triangle, const Sampling& sampling,
                     const Search& search)
    : ChanceEstimand(sampling,
                     sampling.sampler == Sampler::random ? Sampler::random : Sampler::sobol),
      constraints_(std::move(constraints)),
      triangle_(std::move(triangle)),
      needs_weight_gradient_(search.needs_weight_gradient) {}

std::vector<std::size_t> Separated::order() const {
  std::vector<std::size_t> positions;
  positions.reserve(triangle_.source.size());
  for (const std::size_t source : triangle_.source)
    positions.push_back(constraints_.rows[source].position);
  return positions;
}

KernelInput Separated::kernel_input() const {
  const Triangle& t = triangle_;
  return {seed_,           sampler == Sampler::sobol, t.rows(),       t.stages,
          t.starts.data(), t.loadings.data(),         t.lower.data(), t.upper.data(),
          nullptr,         needs_weight_gradient_};
}

Workload Separated::in_replicates(double work) {
  Workload workload;
  workload.replicated = true;
  workload.least_replicates = 16;
  workload.work = work;
  workload.least_block = 256;
  workload.largest_block = largest_kernel_block;
  return workload;
}

Findings Separated::report(const Tally& all) const {
  // A short last replicate of Sobol points would hold most of the error, and overstate it.
  Tally tally = all;
  const std::size_t last = tally.groups() - 1;
  if (sampler == Sampler::sobol && last >= 16 && tally.paths[last] < tally.paths[last - 1]) {
    tally.paths.pop_back();
    tally.moments.resize(last * tally.outputs);
    tally.totals.resize(last * tally.sums);
  }
  Findings probability = judged(tally);
  Findings found = constraints_.zeros();
  found.values[0] = probability.values[0];
  found.warnings = std::move(probability.warnings);
  std::vector<Slopes> replicates;
  replicates.reserve(tally.groups());
  for (std::size_t g = 0; g < tally.groups(); ++g)
    replicates.push_back(slopes(tally, tally.paths[g] > 0 ? g : 0));
  const Reals floors = unseen(tally);
  const Ellipse& ellipse = *constraints_.law.distribution().ellipse();
  const std::size_t dim = ellipse.centre.size();
  const std::size_t stages = triangle_.stages;
  Reals means(tally.groups());
  const auto estimate = [&](double floor, const auto& value_of) {
    std::transform(replicates.begin(), replicates.end(), means.begin(), value_of);
    Estimate mean = tally.estimate(means);
    mean.standard_error = std::hypot(mean.standard_error, floor + 1e-10 * std::abs(mean.value));
    return mean;
  };
  for (std::size_t i = 0; i < triangle_.rows(); ++i) {
    const Row& row = constraints_.rows[triangle_.source[i]];
    const double unit = unit_ / triangle_.spread[i];
    if (std::isfinite(row.upper))
      constraints_.set_upper(row, estimate(floors[i], [&](const Slopes& s) { return s.upper[i]; }),
                             unit, found);
    if (std::isfinite(row.lower))
      constraints_.set_lower(row, estimate(floors[i], [&](const Slopes& s) { return s.lower[i]; }),
                             unit, found);
    const double distance = std::min(std::abs(triangle_.lower[i]), std::abs(triangle_.upper[i]));
    for (std::size_t j = 0; needs_weight_gradient_ && j < dim; ++j) {
      const double centre = ellipse.centre[j];
      const double* axis = &triangle_.axes[j * stages];
      const double reach =
          std::abs(centre) + std::sqrt(ellipse.shape[j * dim + j]) * (1 + distance);
      const auto on_faces = [&](const Slopes& s) {
        return -centre * (s.upper[i] + s.lower[i]) - dot(axis, &s.loadings[i * stages], stages);
      };
      constraints_.set_weight(row, j, estimate(floors[i] * reach, on_faces), unit, found);
    }
  }
  const auto shared = [&](Reals Slopes::* side) {
    double floor = 0;
    Reals scales;
    for (std::size_t i = 0; i < triangle_.rows(); ++i) {
      const Row& row = constraints_.rows[triangle_.source[i]];
      const bool bounded = std::isfinite(side == &Slopes::upper ? row.upper : row.lower);
      scales.push_back(bounded ? 1 / triangle_.spread[i] / row.scale : 0);
      floor = std::hypot(floor, floors[i] * scales[i]);
    }
    const Estimate sum = estimate(floor, [&](const Slopes& s) { return dot(s.*side, scales); });
    return Estimate{sum.value * unit_, sum.standard_error * unit_, sum.degrees_of_freedom};
  };
  Constraints::set_shared(shared(&Slopes::upper), shared(&Slopes::lower), found);
  return found;
}

}  // namespace coarea::detail::fibres
