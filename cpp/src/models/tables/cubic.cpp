#include "models/tables/cubic.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace coarea::detail {

Cubic::Cubic(double origin, double width, std::vector<Taped> values, Shape shape)
    : origin_(origin), width_(width), values_(std::move(values)) {
  const auto& v = values_;
  const std::size_t last = v.size() - 1;
  const bool rising = shape == Shape::rising;
  slopes_.reserve(v.size());
  slopes_.push_back(rising ? v[1] - v[0] : Taped());
  for (std::size_t i = 1; i < last; ++i) {
    Taped slope = i == 1 || i + 1 == last ? weighted_sum({-0.5, 0.5}, {v[i - 1], v[i + 1]})
                                          : weighted_sum({1.0 / 12, -2.0 / 3, 2.0 / 3, -1.0 / 12},
                                                         {v[i - 2], v[i - 1], v[i + 1], v[i + 2]});
    if (rising) {
      const std::size_t j = v[i].value - v[i - 1].value < v[i + 1].value - v[i].value ? i - 1 : i;
      const double least_rise = v[j + 1].value - v[j].value;
      if (slope.value > 2.5 * least_rise) slope = 2.5 * (v[j + 1] - v[j]);
      if (slope.value < 0.25 * least_rise) slope = 0.25 * (v[j + 1] - v[j]);
    } else if (std::abs(slope.value) > 2.5 * v[i].value) {
      slope = std::copysign(2.5, slope.value) * v[i];
    }
    slopes_.push_back(slope);
  }
  slopes_.push_back(rising ? v[last] - v[last - 1] : Taped());
}

Cubic::Point Cubic::point(std::size_t i, double t) const {
  const double a = values_[i].value;
  const double b = values_[i + 1].value;
  const double m = slopes_[i].value;
  const double n = slopes_[i + 1].value;
  if (t <= 0) return {a + m * t, m, {1, 0, t, 0}};
  if (t >= 1) return {b + n * (t - 1), n, {0, 1, 0, t - 1}};
  const double s = 1 - t;
  const double share = t * t * (3 - 2 * t);
  return {a + (b - a) * share + t * s * (m * s - n * t),
          6 * t * s * (b - a) + m * s * (1 - 3 * t) + n * t * (3 * t - 2),
          {1 - share, share, t * s * s, -t * t * s}};
}

Taped Cubic::at(const Taped& x) const {
  const double u = (x.value - origin_) / width_;
  const double cell = std::clamp(std::floor(u), 0.0, static_cast<double>(values_.size() - 2));
  const auto i = static_cast<std::size_t>(cell);
  const auto [value, slope, w] = point(i, u - cell);
  return Tape::function(value, {slope / width_, w[0], w[1], w[2], w[3]},
                        {x, values_[i], values_[i + 1], slopes_[i], slopes_[i + 1]});
}

Taped Cubic::inverse(const Taped& value) const {
  const auto above = std::partition_point(values_.begin() + 1, values_.end() - 1,
                                          [&](const Taped& v) { return v.value < value.value; });
  const auto i = static_cast<std::size_t>(above - values_.begin()) - 1;
  // Beyond the ends this is the answer, since the end slopes are those of the end chords.
  double t = (value.value - values_[i].value) / (values_[i + 1].value - values_[i].value);
  Point p = point(i, t);
  for (double low = 0, high = 1; t > 0 && t < 1 && high - low > 1e-14;) {
    const double step = (value.value - p.value) / p.slope;
    (step > 0 ? low : high) = t;
    const bool done = std::abs(step) < 1e-8;
    t = done || (t + step > low && t + step < high) ? t + step : (low + high) / 2;
    p = point(i, t);
    if (done) break;
  }
  const double by = -width_ / p.slope;
  const auto& w = p.weight;
  return Tape::function(node(i) + width_ * t, {-by, by * w[0], by * w[1], by * w[2], by * w[3]},
                        {value, values_[i], values_[i + 1], slopes_[i], slopes_[i + 1]});
}

std::array<Taped, 4> Cubic::cell(std::size_t i) const {
  if (i == 0) return {values_[0] - slopes_[0], slopes_[0]};
  if (i == values_.size()) return {values_.back(), slopes_.back()};
  const std::array<Taped, 3> parts{values_[i] - values_[i - 1], slopes_[i - 1], slopes_[i]};
  constexpr std::array<double, 3> square{3, -2, -1};
  constexpr std::array<double, 3> cube{-2, 1, 1};
  return {values_[i - 1], slopes_[i - 1], weighted_sum(square.data(), parts.data(), 3),
          weighted_sum(cube.data(), parts.data(), 3)};
}

std::vector<double> normal_weights(double spacing, double tilt) {
  if (spacing > 1) {
    // Too coarse to sample the density, so these match its moments up to the fifth.
    const double variance = 1 / (spacing * spacing);
    const double far = variance * (3 * variance - 1) / 24;
    const double near = variance / 2 - 4 * far;
    return {far, near, 1 - 2 * (near + far), near, far};
  }
  const auto half = static_cast<int>(std::lround((5.25 + tilt) / spacing));
  std::vector<double> weights;
  double total = 0;
  for (int i = -half; i <= half; ++i)
    total += weights.emplace_back(std::exp(-i * spacing * i * spacing / 2));
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace coarea::detail
