#include "density/estimand.hpp"

#include <algorithm>
#include <utility>

#include "random/sobol_table.hpp"

namespace coarea::detail::fibres {
namespace {

class BlockReader final : public Worker {
 public:
  using Read = std::function<void(const Block&, Moments*, double*)>;

  explicit BlockReader(Read read) : read_(std::move(read)) {}
  void run(const Block& block, Moments* moments, double* sums) override {
    read_(block, moments, sums);
  }

 private:
  Read read_;
};

}  // namespace

void Findings::warn_at(const std::string& name, const Reals& places, const std::string& what) {
  if (places.empty()) return;
  const std::string more =
      places.size() > 1 ? " and " + std::to_string(places.size() - 1) + " more" : "";
  warnings.push_back("at " + name + " " + text(places[0]) + more + ", " + what);
}

Workload Estimand::on_draws(const Distribution& law, std::size_t work, Reader read) const {
  Workload workload;
  workload.replicated = sampler == Sampler::sobol;
  workload.work = static_cast<double>(work) / 16;
  workload.stream_groups = 1;
  while (workload.largest_block * law.dim > 65'536) workload.largest_block /= 2;
  // A user's sampler is seeded block by block, so the block size then depends on the law alone.
  if (law.calls_back()) workload.least_block = workload.largest_block;
  workload.new_worker = [this, read = std::move(read)] {
    return std::make_unique<BlockReader>(
        [this, read](const Block& block, Moments* moments, double* sums) {
          Lot lot{seed_, Lot::main_stream, block.first_path, block.paths, {}, block.first_point};
          if (sampler == Sampler::sobol) lot.replicate = block.replicate;
          read(lot, moments, sums);
        });
  };
  return workload;
}

void Estimand::in_slices(const Samples& samples, std::size_t work,
                         const std::function<void(const Samples&, std::size_t)>& use) const {
  const std::size_t size = std::clamp<std::size_t>(2'000'000 / work, 1, 1024);
  for (std::size_t first = 0; first < samples.x.count; first += size) {
    use(samples.slice(first, std::min(size, samples.x.count - first)), first);
    heartbeat_();
  }
}

Sampler choose_sampler(const Distribution& law, const Sampling& sampling, std::size_t outputs) {
  require_paths(sampling.paths);
  if (sampling.sampler == Sampler::sobol && law.normals == 0) {
    throw std::invalid_argument(
        "sampler must be automatic or random for a law that only its own sampler can draw, got "
        "sobol");
  }
  if (sampling.sampler != Sampler::automatic) return sampling.sampler;
  // Short replicates gain little, and each keeps its own copy of the outputs.
  const bool helps = law.normals > 0 && law.normals <= sobol_dimensions && sampling.paths >= 4096 &&
                     outputs <= 10'000;
  return helps ? Sampler::sobol : Sampler::random;
}

void merge_columns(const Reals& rows, std::size_t count, Moments* moments) {
  const std::size_t width = rows.size() / count;
  for (std::size_t c = 0; c < width; ++c) moments[c].merge(Moments::of(&rows[c], count, width));
}

Reals totals(const Tally& tally, std::size_t first, std::size_t count) {
  Reals found(count);
  for (std::size_t i = 0; i < count; ++i) found[i] = tally.total(first + i);
  return found;
}

Estimate mean_of(const Tally& tally, std::size_t output) {
  Estimate estimate = tally.estimate(output);
  if (!tally.replicated) return estimate;
  // Every replicate may put the same number of points past a jump. Its place is then known only to
  // within one point.
  const Moments pooled = tally.pooled(output);
  const double one_point = std::sqrt(pooled.m2 / pooled.count) / pooled.count;
  if (estimate.standard_error < 1e-3 * one_point) estimate.standard_error = one_point;
  return estimate;
}

bool unreliable(const Moments& moments) {
  return moments.carried_by_few() &&
         moments.estimate().standard_error > 1e-8 * std::abs(moments.mean);
}

Estimate finite(const Estimate& estimate) {
  if (!std::isfinite(estimate.value + estimate.standard_error)) {
    refuse("the terms of an estimate", "below about 1e150 in size (rescale the problem)",
           estimate.value);
  }
  return estimate;
}

}  // namespace coarea::detail::fibres
