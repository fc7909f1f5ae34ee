#include "market/fit/roughness.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail::fitting {
namespace {

// Each weighs a squared derivative of log σ in `knot_scale`, against the squared misses of the
// quotes in units of their errors.
constexpr double bend_weight = 0.5;
/// Slopes cost nothing near the forward, where skews are real.
constexpr double wing_weight = 10;
constexpr double wing_start = 3;  // in deviations
/// Beyond the quotes they come to cost this, over a distance in `knot_scale`. Otherwise a wing
/// would carry on the slope of the last quotes' noise.
constexpr double unquoted_weight = 3000;
constexpr double unquoted_distance = 0.6;
// The same for the change from one expiry to the next.
constexpr double bend_change_weight = 0.1;
constexpr double slope_change_weight = 7;
constexpr double level_change_weight = 0.3;
/// Beyond this cost, that of a change of shape grows only linearly: an event is rare, but real.
constexpr double usual_change = 60;
/// An expiry says little about one that is over ten times as far.
constexpr double unrelated_ratio = 0.1;
/// Expiries whose deviations differ by less than these shares have too little variance between them
/// to tell a change from noise, and are tied more firmly. An event moves the level most.
constexpr double close_for_level = 0.025;
constexpr double close_for_shape = 0.1;

double knot_spacing() { return knot_scale(knot_place(1)) - knot_scale(knot_place(0)); }

/// ∫ weight(z) × (the derivative of this order)², by differences of the coefficients.
template <class Weight>
void add_derivative(Square& matrix, std::size_t order, Weight weight) {
  const double spacing = knot_spacing();
  Shape stencil{1};
  for (std::size_t k = 1; k <= order; ++k) {
    for (std::size_t j = k; j > 0; --j) stencil[j] = (stencil[j - 1] - stencil[j]) / spacing;
    stencil[0] /= -spacing;
  }
  for (std::size_t i = 0; i + order < shape_size; ++i) {
    const double scale = spacing * weight(knot_place(static_cast<double>(2 * i + order) / 2));
    for (std::size_t j = 0; j <= order; ++j) {
      for (std::size_t k = 0; k <= order; ++k)
        matrix[i + j][i + k] += scale * stencil[j] * stencil[k];
    }
  }
}

void add_difference(Square& matrix, std::size_t i, double weight) {
  matrix[i][i] += weight;
  matrix[i][i + 1] -= weight;
  matrix[i + 1][i] -= weight;
  matrix[i + 1][i + 1] += weight;
}

}  // namespace

Roughness::Roughness(const Evidence& evidence)
    : weights_by_edge_(evidence.smiles.size()), own_(evidence.smiles.size()), tie_(own_) {
  const auto& smiles = evidence.smiles;
  const double spacing = knot_spacing();
  const double first_middle = knot_scale(knot_place(0.5));
  Square own{};
  add_derivative(own, 2, [](double /*z*/) { return bend_weight; });
  add_derivative(own, 1, [](double z) {
    const double far = std::pow(z / wing_start, 4);
    return wing_weight * far / (1 + far);
  });
  add_derivative(shape_change_, 2, [](double /*z*/) { return bend_change_weight; });
  add_derivative(shape_change_, 1, [](double /*z*/) { return slope_change_weight; });
  add_derivative(level_change_, 0, [](double z) { return level_change_weight / (1 + z * z); });
  // Both are integrals over the log of time, and forget an expiry as it nears today.
  for (std::size_t k = 0; k < smiles.size(); ++k) {
    const double ratio = k == 0 ? 0 : smiles[k - 1].expiry / smiles[k].expiry;
    add_scaled(own_[k], 1 - ratio, own);
    for (std::size_t i = 0; i + 1 < shape_size; ++i) {
      const double middle = first_middle + static_cast<double>(i) * spacing;
      for (std::size_t side = 0; side < 2; ++side) {
        const double outwards = side == 0 ? -1 : 1;
        const double beyond =
            std::max(outwards * (middle - smiles[k].edges[side].value), 0.0) / unquoted_distance;
        const double inside = 1 / (1 + beyond * beyond);
        const double most = (1 - ratio) * unquoted_weight / spacing;
        add_difference(own_[k], i, most * (1 - inside));
        weights_by_edge_[k][side][i] =
            -2 * outwards * most * beyond * inside * inside / unquoted_distance;
      }
    }
    const double gap = 1 - std::sqrt(ratio) + 1e-4;
    const double related = ratio * ratio / (ratio * ratio + unrelated_ratio * unrelated_ratio);
    const double firmness = related * std::sqrt(ratio) / gap;
    const double closeness = close_for_shape / (gap + close_for_shape / 10);
    level_firmness_.push_back(firmness * (1 + close_for_level / gap));
    shape_firmness_.push_back(firmness * (1 + closeness * closeness));
  }
}

// A change of shape whose quadratic cost is q costs 2 usual (√(1 + q / usual) - 1).
double Roughness::evaluate(const Shapes& shapes) {
  double total = 0;
  gradient_.resize(shapes.size());
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    gradient_[k] = transposed_times(own_[k], shapes[k]);
    total += inner(shapes[k], gradient_[k]) / 2;
    if (k == 0) continue;
    Shape change = shapes[k];
    add_scaled(change, -1, shapes[k - 1]);
    const Shape on_level = transposed_times(level_change_, change);
    const Shape on_shape = transposed_times(shape_change_, change);
    const double quadratic = shape_firmness_[k] * inner(change, on_shape) / 2;
    const double root = std::sqrt(1 + quadratic / usual_change);
    const double firmness = shape_firmness_[k] / root;
    total += level_firmness_[k] * inner(change, on_level) / 2 + 2 * quadratic / (1 + root);
    for (const double sign : {1.0, -1.0}) {
      Shape& slope = gradient_[sign > 0 ? k : k - 1];
      add_scaled(slope, sign * level_firmness_[k], on_level);
      add_scaled(slope, sign * firmness, on_shape);
    }
    tie_[k] = {};
    add_scaled(tie_[k], level_firmness_[k], level_change_);
    add_scaled(tie_[k], firmness, shape_change_);
    const double yielding = firmness * firmness / (2 * usual_change * root);
    for (std::size_t i = 0; i < shape_size; ++i)
      add_scaled(tie_[k][i], -yielding * on_shape[i], on_shape);
  }
  return total;
}

Shapes Roughness::respond(const Shapes& direction) const {
  Shapes out(direction.size());
  for (std::size_t k = 0; k < direction.size(); ++k) {
    out[k] = transposed_times(own_[k], direction[k]);
    if (k == 0) continue;
    Shape change = direction[k];
    add_scaled(change, -1, direction[k - 1]);
    const Shape pull = transposed_times(tie_[k], change);
    add_scaled(out[k], 1, pull);
    add_scaled(out[k - 1], -1, pull);
  }
  return out;
}

std::array<double, 2> Roughness::by_edges(std::size_t expiry, const Shape& left,
                                          const Shape& right) const {
  Shape products{};
  for (std::size_t i = 0; i + 1 < shape_size; ++i)
    products[i] = (left[i + 1] - left[i]) * (right[i + 1] - right[i]);
  const auto& [low, high] = weights_by_edge_[expiry];
  return {inner(low, products), inner(high, products)};
}

}  // namespace coarea::detail::fitting
