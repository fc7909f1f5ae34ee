#include "runtime/tally.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace coarea::detail {
namespace {

// Taken about the first, so that equal means give exactly that value.
double weighted_mean(const std::vector<double>& paths, const std::vector<double>& means) {
  double excess = 0;
  for (std::size_t g = 0; g < paths.size(); ++g) excess += paths[g] * (means[g] - means[0]);
  return means[0] + excess / std::accumulate(paths.begin(), paths.end(), 0.0);
}

}  // namespace

std::uint64_t Tally::paths_done() const {
  return static_cast<std::uint64_t>(std::accumulate(paths.begin(), paths.end(), 0.0));
}

Moments Tally::pooled(std::size_t output) const {
  Moments all;
  for (std::size_t g = 0; g < groups(); ++g) all.merge(moments[g * outputs + output]);
  return all;
}

double Tally::total(std::size_t sum) const {
  double all = 0;
  for (std::size_t g = 0; g < groups(); ++g) all += totals[g * sums + sum];
  return all;
}

std::vector<double> Tally::means(std::size_t output) const {
  std::vector<double> found(groups());
  for (std::size_t g = 0; g < groups(); ++g) found[g] = moments[g * outputs + output].mean;
  return found;
}

Estimate Tally::estimate(std::size_t output) const {
  return replicated ? estimate(means(output)) : pooled(output).estimate();
}

Estimate Tally::estimate(const std::vector<double>& means) const {
  const double mean = weighted_mean(paths, means);
  const auto all = static_cast<double>(paths_done());
  double scatter = 0;
  double seen = 0;
  for (std::size_t g = 0; g < groups(); ++g) {
    if (paths[g] == 0) continue;
    const double deviation = (means[g] - mean) * paths[g] / all;
    scatter += deviation * deviation;
    ++seen;
  }
  return {mean, std::sqrt(scatter * seen / (seen - 1)), seen - 1};
}

std::vector<double> Tally::deviations(const std::vector<double>& means) const {
  const double mean = weighted_mean(paths, means);
  const auto all = static_cast<double>(paths_done());
  std::vector<double> folded(std::min(groups(), least_groups));
  for (std::size_t g = 0; g < groups(); ++g)
    folded[g % least_groups] += (means[g] - mean) * paths[g] / all;
  return folded;
}

}  // namespace coarea::detail
