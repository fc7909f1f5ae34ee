#pragma once

#include <cstddef>

#include "coarea/estimate.hpp"

namespace coarea::detail {

/// A sample's size, mean and sums of centred powers. Merging blocks in a fixed order gives the
/// same bits whichever thread or machine computed each.
struct Moments {
  double count = 0;
  double mean = 0;
  double m2 = 0;
  double m3 = 0;
  double m4 = 0;
  double magnitude = 0;  // Σ |x - shift|, with a sample of each block for its shift

  /// Of values[0], values[stride], ...
  static Moments of(const double* values, std::size_t count, std::size_t stride = 1);
  /// From the sums of (x - shift)^p for p = 1 to 4, and of |x - shift|.
  static Moments from_sums(double count, double shift, double s1, double s2, double s3, double s4,
                           double magnitude);

  void merge(const Moments& other);
  [[nodiscard]] Estimate estimate() const;
  /// Whether the samples differ by more than rounding.
  [[nodiscard]] bool has_scatter() const;
  /// Whether a handful of samples hold the variance, and a small share of them the estimate, so
  /// that the error bar is itself noise.
  [[nodiscard]] bool carried_by_few() const;
};

}  // namespace coarea::detail
