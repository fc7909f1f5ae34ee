#include "models/steps/mesh.hpp"

#include <algorithm>
#include <cmath>

#include "models/steps/price_map.hpp"

namespace coarea::detail {
namespace {

// The chance of getting further is 1e-10.
constexpr double mesh_deviations = 6.4;
// A volatility's detail finer than this share of the deviation is soon smoothed away.
constexpr double finest_share = 1e-3;

int even_count(double nodes) {
  return 2 * static_cast<int>(std::clamp(std::ceil(nodes / 2), 2.0, 1000.0));
}

}  // namespace

Mesh::Mesh(const Span& span, const PriceMap& ruler, double start, double floor,
           const Effort& effort, bool wall)
    : ruler_(ruler),
      start_(start),
      state_(state_of(ruler, start)),
      substeps_(effort.substeps),
      widening_(effort.widening) {
  const double low = span.reach(start, -mesh_deviations, std::min(floor, start - 1));
  const bool absorbs = ruler.power > 0 && low <= floor;
  double down = state_ - (absorbs ? 0 : state_of(ruler, low));
  double up =
      state_of(ruler, std::max(span.reach(start, mesh_deviations, -HUGE_VAL), start + 1e-9)) -
      state_;
  // A wall's images matter as far beyond it as the paths reach.
  if (wall) (start > 0 ? down : up) = std::max(start > 0 ? down : up, 1.3 * std::abs(start));
  // Half of the lean that would give both sides as many nodes. All of it would waste those on the
  // shorter side.
  lean_ = absorbs ? 0 : (up - down) / (2 * up * down);

  const double deviation = span.deviation(start);
  const double detail = std::max(span.detail(start), finest_share * deviation);
  double spacing = state_slope(ruler, start) *
                   std::min(deviation / effort.nodes_in_deviation, detail / effort.nodes_in_detail);
  if (absorbs || wall) spacing = std::min(spacing, std::abs(state_) / 4);
  scale_ = spacing / widening_;
  if (absorbs || wall) {
    const double angle = angle_of(0);
    wall_ = (angle > 0 ? 1 : -1) * even_count(std::abs(angle) / widening_);
    widening_ = angle / wall_;
  }
  below_ = absorbs ? -wall_ : even_count(-angle_of(state_ - down) / widening_);
  above_ = even_count(angle_of(state_ + up) / widening_);
  // Rounding up must not pass a price of 0.
  while (!absorbs && below_ > 2 && std::isinf(log_price(-below_))) below_ -= 2;
}

Mesh Mesh::moved_to(double start) const {
  Mesh moved = *this;
  moved.start_ = start;
  moved.state_ = state_of(ruler_, start);
  if (wall_ != 0) moved.scale_ *= std::sinh(moved.angle_of(0)) / std::sinh(angle_of(0));
  return moved;
}

double Mesh::angle_of(double state) const {
  const double distance = state - state_;
  return std::asinh((lean_ == 0 ? distance : std::log1p(lean_ * distance) / lean_) / scale_);
}

double Mesh::log_price(double j) const {
  if (wall_ != 0 && j == wall_) return log_price_of(ruler_, 0);
  const double v = scale_ * std::sinh(widening_ * j);
  return log_price_of(ruler_, state_ + (lean_ == 0 ? v : std::expm1(lean_ * v) / lean_));
}

std::vector<double> Mesh::log_prices(int stride) const {
  std::vector<double> nodes;
  for (int j = -below_; j <= above_; j += stride) nodes.push_back(log_price(j));
  return nodes;
}

std::size_t Mesh::start_node(int stride) const { return static_cast<std::size_t>(below_ / stride); }

std::size_t Mesh::wall_node(int stride) const {
  return static_cast<std::size_t>((below_ + wall_) / stride);
}

double Mesh::log_price_after(std::size_t node, int stride) const {
  return log_price((static_cast<double>(node) + 0.5) * stride - below_);
}

}  // namespace coarea::detail
