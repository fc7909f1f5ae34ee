#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "coarea/estimate.hpp"
#include "runtime/moments.hpp"

namespace coarea::detail {

/// What a run has seen so far, in independent *groups* of paths: its replicates, or else slices of
/// its one stream of paths.
struct Tally {
  /// Groups this far apart are one in `deviations`.
  static constexpr std::size_t least_groups = 32;

  /// Whether the paths within a group depend on one another, as Sobol points do.
  bool replicated = false;
  std::size_t outputs = 0;
  std::size_t sums = 0;
  std::vector<double> paths;     // by group
  std::vector<Moments> moments;  // by group, then output
  std::vector<double> totals;    // by group, then sum

  [[nodiscard]] std::size_t groups() const { return paths.size(); }
  [[nodiscard]] std::uint64_t paths_done() const;
  [[nodiscard]] Moments pooled(std::size_t output) const;
  /// One of the plain sums, over all groups.
  [[nodiscard]] double total(std::size_t sum) const;
  /// An output's mean in each group.
  [[nodiscard]] std::vector<double> means(std::size_t output) const;

  [[nodiscard]] Estimate estimate(std::size_t output) const;
  /// The mean of any quantity that is given for each group, with the error from their scatter.
  [[nodiscard]] Estimate estimate(const std::vector<double>& means) const;
  /// Each group's part of the error of such a mean. Those of runs from one seed may be added, to
  /// give the error of the runs' sum.
  [[nodiscard]] std::vector<double> deviations(const std::vector<double>& means) const;
};

}  // namespace coarea::detail
