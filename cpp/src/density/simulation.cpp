#include "density/simulation.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>

#include "density/heartbeat.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::fibres {
void Tally::read(const Vector& rows, std::size_t count) {
  const std::size_t width = rows.size() / count;
  for (std::size_t c = 0; c < width; ++c) columns.push_back(Moments::of(&rows[c], count, width));
  if (group == 0) return;
  cross.assign(width, 0);
  for (std::size_t c = 0; c < width; ++c) {
    const std::size_t base = c - c % group;
    for (std::size_t i = 0; i < count; ++i) {
      cross[c] +=
          (rows[i * width + c] - columns[c].mean) * (rows[i * width + base] - columns[base].mean);
    }
  }
}

void Tally::merge(const Tally& other) {
  if (columns.empty()) {
    *this = other;
    return;
  }
  for (std::size_t c = 0; c < cross.size(); ++c) {
    const std::size_t base = c - c % group;
    const double n = columns[c].count;
    const double m = other.columns[c].count;
    cross[c] += other.cross[c] + n * m / (n + m) * (other.columns[c].mean - columns[c].mean) *
                                     (other.columns[base].mean - columns[base].mean);
  }
  for (std::size_t c = 0; c < columns.size(); ++c) columns[c].merge(other.columns[c]);
  notes.merge(other.notes);
}

Tally simulate(const Distribution& law, const Sampling& sampling, std::size_t work,
               const std::function<Tally(const Samples&)>& tally) {
  const int threads = resolve_threads(sampling.threads);
  // A user's sampler is seeded block by block, so the block size depends on the law alone.
  const std::size_t block = std::min<std::size_t>(65'536 / law.dim, 1024);
  const std::size_t slice = std::clamp<std::size_t>(2'000'000 / work, 1, block);
  const std::uint64_t blocks = (sampling.paths + block - 1) / block;
  Heartbeat heartbeat(sampling.poll);
  std::atomic<bool> failed{false};
  Tally total;
  std::size_t each = 1;
  for (std::uint64_t done = 0; done < blocks;) {
    std::vector<Tally> wave(
        std::min<std::uint64_t>(each * static_cast<std::size_t>(threads), blocks - done));
    const auto start = std::chrono::steady_clock::now();
    parallel_for(wave.size(), threads, [&](std::size_t index, std::size_t /*worker*/) {
      try {
        const std::uint64_t first = (done + index) * block;
        const std::size_t count = std::min<std::uint64_t>(block, sampling.paths - first);
        const Draws draws = law.draw({sampling.seed, Batch::main_stream, first, count});
        for (std::size_t i = 0; i < count && !failed; i += slice) {
          wave[index].merge(tally(draws.view().slice(i, std::min(slice, count - i))));
          heartbeat();
        }
      } catch (...) {
        failed = true;
        throw;
      }
    });
    heartbeat();
    for (const Tally& part : wave) total.merge(part);
    done += wave.size();
    if (each < 32 && std::chrono::steady_clock::now() - start < std::chrono::milliseconds(50))
      each *= 2;
  }
  return total;
}

DensityEstimate sample_mean(const Law& law, const Function& g, const Sampling& sampling) {
  require_paths(sampling.paths);
  const Tally total =
      simulate(law.distribution(), sampling, law.dim() + g.width(), [&](const Samples& samples) {
        Vector rows(samples.x.count * g.width());
        g(samples.x, rows.data());
        Tally tally;
        tally.read(rows, samples.x.count);
        return tally;
      });
  DensityEstimate result;
  for (const Moments& column : total.columns) result.values.push_back(finite(column.estimate()));
  if (std::any_of(total.columns.begin(), total.columns.end(), unreliable)) {
    result.warnings.emplace_back(
        "a handful of samples carry a mean, so its error bar is unreliable: use more paths");
  }
  return result;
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
