#include "random/basis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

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

// The factors' values at the ends of some steps, step by step. Where there are too many, those are
// kept with the most variance over their step's rank.
void add_values(const std::vector<double>& dates, const std::vector<std::size_t>& steps,
                const Eigensystem& factors, std::size_t count,
                std::vector<std::vector<double>>& found) {
  const std::size_t assets = factors.values.size();
  std::vector<std::size_t> order(steps.size() * assets);
  std::iota(order.begin(), order.end(), 0);
  const auto importance = [&](std::size_t i) {
    const std::size_t rank = i / assets + 1;
    return static_cast<float>(factors.values[i % assets] / static_cast<double>(rank));
  };
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return importance(a) > importance(b); });
  order.resize(std::min(order.size(), count));
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return a / assets < b / assets; });
  for (auto i = order.begin(); i != order.end() && found.size() < count; ++i) {
    std::vector<double> candidate(dates.size() * assets, 0.0);
    for (std::size_t k = 0; k <= steps[*i / assets]; ++k) {
      const double root = std::sqrt(dates[k] - (k == 0 ? 0 : dates[k - 1]));
      for (std::size_t asset = 0; asset < assets; ++asset)
        candidate[k * assets + asset] = root * factors.vectors[asset * assets + *i % assets];
    }
    extend(found, std::move(candidate));
  }
}

}  // namespace

// The increments of Brownian motion's j-th component are √τ cos((j + ½) π t / T).
Basis brownian_basis(const std::vector<double>& dates, const Eigensystem& factors,
                     const std::vector<double>& lead, std::size_t count,
                     const std::vector<std::size_t>& key_steps) {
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
  add_values(dates, key_steps, factors, count, found);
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

  // The first dimensions are the most even together, and go to the values of the first key step.
  if (!key_steps.empty()) {
    const auto after =
        found.begin() + static_cast<std::ptrdiff_t>(std::min<std::size_t>(4, found.size()));
    std::rotate(found.begin(), found.begin() + 1, after);
  }
  constexpr std::size_t tile = Basis::tile;
  Basis basis{dim, found.size(), 0,
              std::vector<double>((dim + tile - 1) / tile * tile * found.size())};
  for (std::size_t j = 0; j < basis.count; ++j) {
    for (std::size_t i = 0; i < dim; ++i) basis.at(j, i) = found[j][i];
  }
  return basis;
}

Basis correlated(Basis basis, const std::vector<double>& cholesky, std::size_t assets) {
  for (std::size_t first = 0; first < basis.dim && assets > 1; first += assets) {
    for (std::size_t j = 0; j < basis.count; ++j) {
      for (std::size_t i = assets; i-- > 0;) {
        double sum = 0;
        for (std::size_t k = 0; k <= i; ++k)
          sum += cholesky[i * assets + k] * basis.at(j, first + k);
        basis.at(j, first + i) = sum;
      }
    }
  }
  return basis;
}

}  // namespace coarea::detail
