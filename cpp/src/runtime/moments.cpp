#include "runtime/moments.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {

Moments Moments::of(const double* values, std::size_t count, std::size_t stride) {
  if (count == 0) return {};
  double s1 = 0;
  double s2 = 0;
  double s3 = 0;
  double s4 = 0;
  double magnitude = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double x = values[i * stride] - values[0];
    const double square = x * x;
    s1 += x;
    s2 += square;
    s3 += square * x;
    s4 += square * square;
    magnitude += std::abs(x);
  }
  return from_sums(static_cast<double>(count), values[0], s1, s2, s3, s4, magnitude);
}

Moments Moments::from_sums(double count, double shift, double s1, double s2, double s3, double s4,
                           double magnitude) {
  const double d = s1 / count;
  return {count,
          shift + d,
          std::max(s2 - d * s1, 0.0),
          s3 - 3 * d * s2 + 2 * d * d * s1,
          std::max(s4 - 4 * d * s3 + 6 * d * d * s2 - 3 * d * d * d * s1, 0.0),
          magnitude};
}

// Pébay's (2008) pairwise update.
void Moments::merge(const Moments& other) {
  if (other.count == 0) return;
  if (count == 0) {
    *this = other;
    return;
  }
  const double total = count + other.count;
  const double p = count / total;
  const double q = other.count / total;
  const double d = other.mean - mean;
  const double spread = d * d * total * p * q;
  m4 += other.m4 + spread * d * d * (p * p - p * q + q * q) +
        6 * d * d * (p * p * other.m2 + q * q * m2) + 4 * d * (p * other.m3 - q * m3);
  m3 += other.m3 + spread * d * (p - q) + 3 * d * (p * other.m2 - q * m2);
  m2 += other.m2 + spread;
  mean += d * q;
  magnitude += other.magnitude;
  count = total;
}

Estimate Moments::estimate() const {
  return {mean, std::sqrt(m2 / (count * (count - 1))), count - 1};
}

bool Moments::has_scatter() const {
  constexpr double rounding = 1e-11;
  return m2 > count * (rounding * mean) * (rounding * mean);
}

bool Moments::carried_by_few() const {
  constexpr double handful = 8;
  if (!has_scatter()) return false;
  // m2² / m4 is k when k samples share the variance equally. Both underflow in a far tail.
  if (m2 * m2 > handful * m4) return false;
  // An outlier that only widens the error bar of a broadly based estimate does no harm. This is
  // roughly the number of samples that differ from a typical one.
  const double base = magnitude * magnitude / (2 * m2);
  return !(base > std::max(100.0, count / 50));
}

}  // namespace coarea::detail
