// Sobol points set the motions at the fixings, and Brownian bridges fill in the steps between.
#pragma once

#include "job.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "random/sobol.hpp"

namespace coarea::detail::COAREA_TARGET {

template <std::size_t Assets>
class FixingNormals {
 public:
  FixingNormals(const smoothing::Job& job, std::uint64_t replicate)
      : job_(job),
        steps_(job.steps.dates.size()),
        sobol_(job.construction.quasi),
        random_(steps_ * Assets + 1),
        normals_(steps_ * Assets),
        bridges_(3 * steps_) {
    sobol_.scramble(job.seed, replicate);
    const double* dates = job.steps.dates.data();
    for (std::size_t k = 0, step = 0; k < fixings; ++k) {
      for (const std::size_t end = job.steps.ends[k]; step < end; ++step) {
        const double start = step == 0 ? 0 : dates[step - 1];
        const double left = dates[end - 1] - start;
        bridges_[3 * step] = sqrt(dates[step] - start);
        bridges_[3 * step + 1] = bridges_[3 * step] / left;
        bridges_[3 * step + 2] = sqrt((dates[end - 1] - dates[step]) / left);
      }
    }
  }

  /// The correlated standard normals, by step × assets + asset.
  const Batch* draw(std::uint64_t point, Generator& generator) {
    const smoothing::Construction& how = job_.construction;
    draw_normals(generator, random_.data(), steps_ * Assets - how.quasi);
    const Batch* quasi = sobol_.at(point);
    const Batch* coordinates[fixings * Assets];
    for (std::size_t i = 0; i < fixings * Assets; ++i) {
      const std::size_t rank = how.ranks[i];
      coordinates[i] = rank < how.quasi ? quasi + rank : random_.data() + (rank - how.quasi);
    }
    const Batch* padding = random_.data() + (fixings * Assets - how.quasi);
    for (std::size_t k = 0, step = 0; k < fixings; ++k) {
      Batch factors[Assets], rest[Assets];
      for (Batch& factor : factors) factor = Batch(0);
      for (std::size_t j = 0; j < fixings; ++j) {
        const double weight = how.by_time[k * fixings + j];
        if (weight == 0) continue;
#pragma GCC unroll 3
        for (std::size_t f = 0; f < Assets; ++f)
          factors[f] = fma(Batch(weight), *coordinates[j * Assets + f], factors[f]);
      }
#pragma GCC unroll 3
      for (std::size_t a = 0; a < Assets; ++a)
        rest[a] = combination(&how.by_factor[a * Assets], factors, Assets);
      for (; step + 1 < job_.steps.ends[k]; ++step, padding += Assets) {
        const double* bridge = &bridges_[3 * step];
#pragma GCC unroll 3
        for (std::size_t a = 0; a < Assets; ++a) {
          const Batch noise = combination(&job_.steps.cholesky[a * Assets], padding, a + 1);
          const Batch normal = fma(Batch(bridge[1]), rest[a], bridge[2] * noise);
          normals_[step * Assets + a] = normal;
          rest[a] = fnma(Batch(bridge[0]), normal, rest[a]);
        }
      }
#pragma GCC unroll 3
      for (std::size_t a = 0; a < Assets; ++a)
        normals_[step * Assets + a] = bridges_[3 * step + 1] * rest[a];
      ++step;
    }
    return normals_.data();
  }

  [[nodiscard]] double root_length(std::size_t step) const { return bridges_[3 * step]; }

 private:
  static constexpr std::size_t fixings = smoothing::fixings;

  const smoothing::Job& job_;
  std::size_t steps_;
  SobolNormals sobol_;
  Buffer<Batch> random_;
  Buffer<Batch> normals_;
  /// For each step: the root of its length, and its normal's weights on the rest of the period's
  /// motion and on fresh noise.
  Buffer<double> bridges_;
};

}  // namespace coarea::detail::COAREA_TARGET
