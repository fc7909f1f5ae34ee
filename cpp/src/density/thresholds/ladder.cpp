#include "density/thresholds/ladder.hpp"

#include <algorithm>
#include <utility>

#include "density/pilot.hpp"
#include "random/stream.hpp"

namespace coarea::detail::fibres {

Ladder::Ladder(Function height, std::size_t dim, const Heartbeat& heartbeat)
    : height_(std::move(height)),
      dim_(dim),
      heartbeat_(heartbeat),
      z_(next_lot().normals(dim)),
      heights_(heights(z_)) {}

Lot Ladder::next_lot() { return {0, Lot::ladder_stream, size * drawn_++, size}; }

Reals Ladder::heights(const Reals& z) const {
  heartbeat_();
  Reals values = values_at(height_, {z.data(), size, dim_});
  std::replace_if(
      values.begin(), values.end(), [](double v) { return !std::isfinite(v); }, infinity);
  return values;
}

bool Ladder::descend_to(double level, int most_rungs) {
  for (;;) {
    const double next = quantile(heights_, 0.25);
    if (next <= level) return true;
    if (rung_ >= most_rungs || !(next < level_)) return false;
    step_down(next);
  }
}

double Ladder::accept(const Reals& proposed, double level) {
  const Reals values = heights(proposed);
  double accepted = 0;
  for (std::size_t i = 0; i < size; ++i) {
    if (values[i] > level) continue;
    std::copy_n(&proposed[i * dim_], dim_, &z_[i * dim_]);
    heights_[i] = values[i];
    ++accepted;
  }
  return accepted / size;
}

// Both kinds of move leave the normal law as it is, so they need only stay below the level.
void Ladder::step_down(double level) {
  std::vector<std::size_t> below;
  for (std::size_t i = 0; i < size; ++i) {
    if (heights_[i] <= level) below.push_back(i);
  }
  for (std::size_t i = 0, next = 0; i < size; ++i) {
    if (heights_[i] <= level) continue;
    const std::size_t parent = below[next++ % below.size()];
    std::copy_n(&z_[parent * dim_], dim_, &z_[i * dim_]);
    heights_[i] = heights_[parent];
  }
  for (int move = 0; move < 5; ++move) {
    Reals proposed = next_lot().normals(dim_);
    const double kept = std::sqrt(1 - stride_ * stride_);
    for (std::size_t n = 0; n < z_.size(); ++n) proposed[n] = kept * z_[n] + stride_ * proposed[n];
    stride_ = std::min(stride_ * std::exp(2 * (accept(proposed, level) - 0.4)), 1.0);
  }
  // Swapping the largest coordinate with another, or negating it, passes between separate regions,
  // so that none dies out by chance.
  Stream<std::uint64_t> stream(0, Lot::ladder_stream + 1, drawn_);
  Reals proposed = z_;
  for (double *z = proposed.data(), *end = z + proposed.size(); z < end; z += dim_) {
    double* largest =
        std::max_element(z, z + dim_, [](double a, double b) { return a * a < b * b; });
    if (stream.next() % 4 == 0) *largest = -*largest;
    std::swap(*largest, z[stream.next() % dim_]);
  }
  accept(proposed, level);
  level_ = level;
  ++rung_;
}

std::vector<Reals> Ladder::design_points() const {
  std::vector<Reals> slopes(size, Reals(dim_));
  Reals moved = z_;
  for (std::size_t j = 0; j < dim_; ++j) {
    for (std::size_t i = 0; i < size; ++i) moved[i * dim_ + j] += 1e-4;
    const Reals values = heights(moved);
    for (std::size_t i = 0; i < size; ++i) {
      moved[i * dim_ + j] = z_[i * dim_ + j];
      slopes[i][j] = values[i] - heights_[i];
    }
  }
  std::vector<Reals> points;
  for (std::size_t i = 0; i < size; ++i) {
    const double along = dot(slopes[i].data(), &z_[i * dim_], dim_) / dot(slopes[i], slopes[i]);
    if (!std::isfinite(along)) continue;
    for (double& entry : slopes[i]) entry *= along;
    points.push_back(std::move(slopes[i]));
  }
  return points;
}

}  // namespace coarea::detail::fibres
