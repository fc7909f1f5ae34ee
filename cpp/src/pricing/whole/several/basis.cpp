#include "pricing/whole/several/basis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <utility>

#include "base/gauss_legendre.hpp"
#include "models/diffusion/moves.hpp"

namespace coarea::detail::whole {
namespace {

// In deviations: where the two sides' slopes are measured, and over what they blend.
constexpr double measured_at = 2;
constexpr double knee = 3;
// Beyond about this many, the coordinate hardly moves.
constexpr double tail_start = 3.15;
constexpr double most_skew = 0.7;

using ByNode = std::array<double, Basis::most_nodes>;

// Legendre's polynomials on (0, 1) of degrees k - 2 and k - 1 give that of degree k.
double next_legendre(double t, std::size_t k, double second_last, double last) {
  const double inverse = 1 / static_cast<double>(k);
  return (2 - inverse) * (2 * t - 1) * last - (1 - inverse) * second_last;
}

struct GaussRule {
  std::vector<GaussNode> nodes;
  /// Legendre's polynomials, by degree and node.
  std::vector<double> legendre;
};

const GaussRule& gauss_rule(std::size_t count) {
  static std::array<GaussRule, Basis::most_nodes + 1> rules;
  static std::array<std::once_flag, Basis::most_nodes + 1> made;
  GaussRule& rule = rules.at(count);
  std::call_once(made[count], [&] {
    rule = {gauss_legendre(count), std::vector<double>(count * count, 1)};
    for (std::size_t i = count; i < count * count; ++i) {
      rule.legendre[i] =
          next_legendre(rule.nodes[i % count].place, i / count,
                        i < 2 * count ? 0 : rule.legendre[i - 2 * count], rule.legendre[i - count]);
    }
  });
  return rule;
}

// Adds sign × the polynomial nearest to 1{t < cut}, at each of Gauss's nodes.
void add_step(double cut, double sign, std::size_t count, double* shares) {
  for (std::size_t q = 0; q < count; ++q) shares[q] += sign * cut;
  if (cut <= 0 || cut >= 1) return;
  const std::vector<double>& at_nodes = gauss_rule(count).legendre;
  double lower = 1;
  double own = 2 * cut - 1;
  for (std::size_t k = 1; k < count; ++k) {
    const double higher = next_legendre(cut, k + 1, lower, own);
    const double coefficient = sign * (higher - lower) / 2;
    for (std::size_t q = 0; q < count; ++q) shares[q] += coefficient * at_nodes[k * count + q];
    lower = std::exchange(own, higher);
  }
}

}  // namespace

Coordinate::Coordinate(const Reach& reach, const Spread& spread) : offset_(reach.offset()) {
  constexpr double least_slope = 1e-7;
  const double middle = reach.z(spread.price(0));
  const double low = reach.z(spread.price(-measured_at));
  const double high = reach.z(spread.price(measured_at));
  slope_ = std::max((high - low) / (2 * measured_at), least_slope);
  skew_ = std::clamp(((high + low) / 2 - middle) / (std::hypot(measured_at, knee) - knee),
                     -most_skew * slope_, most_skew * slope_);
  centre_ = middle - skew_ * knee;
}

double Coordinate::at(double price) const {
  const double z = std::log(price + offset_) - centre_;
  const double squares = slope_ * slope_ - skew_ * skew_;
  const double d = (slope_ * z - skew_ * std::sqrt(z * z + squares * knee * knee)) / squares;
  return d / std::sqrt(d * d + tail_start * tail_start);
}

double Coordinate::z(double place) const {
  const double d = tail_start * place / std::sqrt(1 - place * place);
  return centre_ + slope_ * d + skew_ * std::sqrt(d * d + knee * knee);
}

double Coordinate::z_slope(double place) const {
  const double root = std::sqrt(1 - place * place);
  const double d = tail_start * place / root;
  return (slope_ + skew_ * d / std::sqrt(d * d + knee * knee)) * tail_start / (root * root * root);
}

double Coordinate::weight(double place) {
  const double square = (1 - place * place) * (1 - place * place);
  return square * square;
}

Basis::Basis(const Coordinate& coordinate, std::vector<Element> elements)
    : coordinate_(coordinate), elements_(std::move(elements)) {
  std::size_t functions = 0;
  for (Element& element : elements_) {
    element.first_function = std::exchange(functions, functions + element.functions);
    element.first_node = nodes_.size();
    element.from = coordinate.at(element.prices.lower);
    element.length = coordinate.at(element.prices.upper) - element.from;
    for (const GaussNode& node : gauss_rule(element.nodes).nodes)
      nodes_.push_back(element.prices.upper == 0
                           ? 0
                           : coordinate.price(element.from + element.length * node.place));
  }
  fit_.resize(nodes_.size() * padded(functions));
  for (const Element& element : elements_) add_polynomials(element, padded(functions));
}

// Stieltjes's procedure makes them orthonormal under the nodes' weights.
void Basis::add_polynomials(const Element& element, std::size_t width) {
  const std::vector<GaussNode>& nodes = gauss_rule(element.nodes).nodes;
  const std::size_t count = nodes.size();
  ByNode weights{};
  double total = 0;
  for (std::size_t q = 0; q < count; ++q) {
    weights[q] =
        nodes[q].weight * Coordinate::weight(element.from + element.length * nodes[q].place);
    total += weights[q];
  }
  for (double& weight : weights) weight /= total;
  ByNode before{};
  ByNode values{};
  values.fill(1);
  Recurrence next{0, 0, 1};
  for (std::size_t i = 0; i < element.functions; ++i) {
    recurrence_.push_back(next);
    next = {0, i == 0 ? 0 : 1 / next.scale, 0};
    for (std::size_t q = 0; q < count; ++q) {
      values[q] *= recurrence_.back().scale;
      fit_[(element.first_node + q) * width + element.first_function + i] = weights[q] * values[q];
      next.middle += weights[q] * values[q] * values[q] * nodes[q].place;
    }
    double square = 0;
    for (std::size_t q = 0; q < count; ++q) {
      const double higher = (nodes[q].place - next.middle) * values[q] - next.back * before[q];
      before[q] = std::exchange(values[q], higher);
      square += weights[q] * higher * higher;
    }
    if (i + 1 < element.functions) next.scale = 1 / std::sqrt(square);
  }
}

void Basis::evaluate_at(const Element& element, double t, double* values) const {
  values[0] = 1;
  double before = 0;
  for (std::size_t i = 1; i < element.functions; ++i) {
    const auto [middle, back, scale] = recurrence_[element.first_function + i];
    values[i] = scale * ((t - middle) * values[i - 1] - back * before);
    before = values[i - 1];
  }
}

double Basis::place_in(const Element& element, double price) const {
  if (price <= element.prices.lower) return 0;
  if (price >= element.prices.upper) return 1;
  return (coordinate_.at(price) - element.from) / element.length;
}

void Basis::evaluate(const Element& element, double price, double* values) const {
  evaluate_at(element, place_in(element, price), values);
}

std::vector<double> Basis::at_nodes() const {
  const std::size_t width = padded(nodes_.size());
  std::vector<double> rows(size() * width);
  for (const Element& element : elements_) {
    for (std::size_t q = 0; q < element.nodes; ++q) {
      std::array<double, most_functions> values{};
      evaluate_at(element, gauss_rule(element.nodes).nodes[q].place, values.data());
      for (std::size_t i = 0; i < element.functions; ++i)
        rows[(element.first_function + i) * width + element.first_node + q] = values[i];
    }
  }
  return rows;
}

std::vector<double> Basis::shares(const Interval& between, int power) const {
  std::vector<double> shares(nodes_.size());
  for (const Element& element : elements_) {
    add_step(place_in(element, between.upper), 1, element.nodes, &shares[element.first_node]);
    add_step(place_in(element, between.lower), -1, element.nodes, &shares[element.first_node]);
  }
  for (int k = 0; k < power; ++k) {
    for (std::size_t q = 0; q < nodes_.size(); ++q) shares[q] *= nodes_[q];
  }
  return shares;
}

bool Basis::breaks_at(const Interval& between) const {
  return std::none_of(elements_.begin(), elements_.end(), [&](const Element& element) {
    const auto [lower, upper] = element.prices;
    return (between.lower > lower && between.lower < upper) ||
           (between.upper > lower && between.upper < upper);
  });
}

}  // namespace coarea::detail::whole
