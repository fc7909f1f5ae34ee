#include "random/basis.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"

namespace coarea::detail {
namespace {

// Gram–Schmidt. A candidate that is nearly spanned already is dropped, which keeps the rest
// orthogonal to rounding error.
void extend(std::vector<std::vector<double>>& found, std::vector<double> candidate) {
  const std::size_t dim = candidate.size();
  const double before = dot(candidate, candidate);
  for (const auto& direction : found) {
    const double overlap = dot(direction, candidate);
    for (std::size_t i = 0; i < dim; ++i) candidate[i] -= overlap * direction[i];
  }
  const double after = dot(candidate, candidate);
  if (!(after > 1e-2 * before)) return;
  const double scale = 1 / std::sqrt(after);
  for (double& component : candidate) component *= scale;
  found.push_back(std::move(candidate));
}

}  // namespace

// The increments of Brownian motion's j-th component are √τ cos((j + ½) π t / T).
Basis brownian_basis(const std::vector<double>& dates, const Eigensystem& factors,
                     const std::vector<double>& lead, std::size_t count) {
  const std::size_t assets = factors.values.size();
  const std::size_t steps = dates.size();
  const std::size_t dim = steps * assets;
  count = std::min(count, dim);
  std::vector<double> wave(steps);
  std::vector<double> recurrence(steps);
  for (std::size_t k = 0; k < steps; ++k) {
    const double start = k == 0 ? 0 : dates[k - 1];
    const double half = std::cos(std::acos(0.0) * (start + dates[k]) / (2 * dates.back()));
    wave[k] = std::sqrt(dates[k] - start) * half;
    recurrence[k] = 2 * (2 * half * half - 1);
  }
  std::vector<std::vector<double>> waves(assets, wave);
  std::vector<std::vector<double>> previous = waves;
  std::vector<std::vector<double>> found{lead};
  // A factor's j-th component explains its variance over (j + ½)².
  std::vector<double> orders(assets, 0.5);
  for (std::size_t tries = 0; tries < 2 * count * assets && found.size() < count; ++tries) {
    const auto explained = [&](std::size_t f) {
      return orders[f] > static_cast<double>(steps)
                 ? -1
                 : static_cast<float>(factors.values[f] / (orders[f] * orders[f]));
    };
    std::size_t best = 0;
    for (std::size_t f = 1; f < assets; ++f) best = explained(f) > explained(best) ? f : best;
    std::vector<double> candidate(dim);
    for (std::size_t k = 0; k < steps; ++k) {
      for (std::size_t asset = 0; asset < assets; ++asset)
        candidate[k * assets + asset] = waves[best][k] * factors.vectors[asset * assets + best];
      previous[best][k] = recurrence[k] * waves[best][k] - previous[best][k];
    }
    extend(found, std::move(candidate));
    waves[best].swap(previous[best]);
    ++orders[best];
  }

  constexpr std::size_t tile = Basis::tile;
  Basis basis{dim, found.size(), 0,
              std::vector<double>((dim + tile - 1) / tile * tile * found.size())};
  for (std::size_t j = 0; j < basis.count; ++j) {
    for (std::size_t i = 0; i < dim; ++i)
      basis.tiles[(i / tile * basis.count + j) * tile + i % tile] = found[j][i];
  }
  return basis;
}

}  // namespace coarea::detail
