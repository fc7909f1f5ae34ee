#include "pricing/whole/several/common_factors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/eigen.hpp"
#include "base/linear_algebra.hpp"
#include "pricing/whole/form/factors.hpp"

namespace coarea::detail::whole {
namespace {

using Vector = std::vector<double>;

constexpr double least_eigenvalue = 2e-3;
// A factor whose squared sharpness is below this moves a correlation by less still.
constexpr double negligible_factor = 1e-7;
// Of the faintest weight along any one factor: a node that weighs less is left out.
constexpr double corner_share = 0.1;
constexpr std::size_t most_factor_nodes = 20'000;

// Of a positive definite matrix, by Gauss and Jordan.
Vector inverse_of(Vector matrix, std::size_t n) {
  for (std::size_t k = 0; k < n; ++k) {
    const double pivot = 1 / std::exchange(matrix[k * n + k], 1.0);
    for (std::size_t j = 0; j < n; ++j) matrix[k * n + j] *= pivot;
    for (std::size_t i = 0; i < n; ++i) {
      const double multiple = i == k ? 0 : std::exchange(matrix[i * n + k], 0.0);
      for (std::size_t j = 0; j < n; ++j) matrix[i * n + j] -= multiple * matrix[k * n + j];
    }
  }
  return matrix;
}

// The greatest product of own variances D that leaves C - D positive. That makes the cuts least
// sharp, and leaves one factor wherever one fits well. It follows the maxima of
// Σ log D + μ log det(C - D) by damped Newton steps, as μ falls.
Vector own_variances(const Vector& correlation, std::size_t n, double least) {
  Vector own(n, least / 2);
  double mu = 1;
  for (int iteration = 0; iteration < 300 && mu > 1e-9; ++iteration) {
    Vector common = correlation;
    for (std::size_t a = 0; a < n; ++a) common[a * n + a] -= own[a];
    Vector curvature = inverse_of(std::move(common), n);
    Vector slope(n);
    for (std::size_t a = 0; a < n; ++a) slope[a] = 1 / (mu * own[a]) - curvature[a * n + a];
    for (double& entry : curvature) entry *= entry;
    for (std::size_t a = 0; a < n; ++a) curvature[a * n + a] += 1 / (mu * own[a] * own[a]);
    const Vector inverse = inverse_of(std::move(curvature), n);
    Vector move(n);
    for (std::size_t a = 0; a < n; ++a) move[a] = dot(&inverse[a * n], slope.data(), n);
    const double decrement = std::sqrt(std::max(dot(move, slope), 0.0));
    for (std::size_t a = 0; a < n; ++a) own[a] += move[a] / (1 + decrement);
    if (decrement < 0.3) mu /= 4;
  }
  return own;
}

struct Rule {
  Vector nodes;
  Vector weights;
};

double moment_of(const Rule& rule, int power) {
  double sum = 0;
  for (std::size_t i = 0; i < rule.nodes.size(); ++i)
    sum += rule.weights[i] * std::pow(rule.nodes[i], power);
  return sum;
}

// Evenly spaced nodes under the normal density, tilted to have its first five moments.
Rule normal_rule(std::size_t count, double spacing) {
  if (count == 2) return {{-1, 1}, {0.5, 0.5}};
  if (count == 3) return {{-std::sqrt(3.0), 0, std::sqrt(3.0)}, {1.0 / 6, 2.0 / 3, 1.0 / 6}};
  if (count == 4) {
    const double root = std::sqrt(6.0);
    const double inner = std::sqrt(3 - root);
    const double outer = std::sqrt(3 + root);
    return {{-outer, -inner, inner, outer},
            {(3 - root) / 12, (3 + root) / 12, (3 + root) / 12, (3 - root) / 12}};
  }
  Rule rule;
  for (std::size_t i = 0; i < count; ++i) {
    const double node = spacing * (static_cast<double>(i) - static_cast<double>(count - 1) / 2);
    rule.nodes.push_back(node);
    rule.weights.push_back(std::exp(-node * node / 2));
  }
  Vector gram(9);
  for (int i = 0; i < 9; ++i) gram[i] = moment_of(rule, 2 * (i / 3 + i % 3));
  const Vector inverse = inverse_of(std::move(gram), 3);
  const Vector wanted{1, 1, 3};
  for (std::size_t i = 0; i < count; ++i) {
    double tilt = 0;
    for (std::size_t k = 3; k-- > 0;)
      tilt = tilt * rule.nodes[i] * rule.nodes[i] + dot(&inverse[3 * k], wanted.data(), 3);
    rule.weights[i] *= tilt;
  }
  return rule;
}

// A cut makes the integrand a wave of about `band` times the density's own frequency. From close
// starts the spacing balances the aliasing of that against the tails left out. Later steps average
// their aliasing away, and were tuned on random notes.
Rule rule_for(double sharpness, double level, bool close_starts) {
  const double band = std::hypot(1, sharpness);
  const double wanted = close_starts
                            ? (4 + 0.9 * level) * band * std::min(0.45 + sharpness, 1.0) + 0.5
                            : 1.6 * (1 + std::pow(sharpness, 0.78)) * std::pow(1.28, level);
  const double count = std::max(std::round(wanted), 2.0);
  const double spacing = close_starts ? std::sqrt(14.5 / (count * band))
                                      : std::sqrt(11.5 / count) * std::pow(band, -0.25);
  return normal_rule(static_cast<std::size_t>(count), spacing);
}

}  // namespace

CommonFactors::CommonFactors(const Vector& correlation, std::size_t assets) : spreads_(assets, 1) {
  if (assets == 1) return;
  const double least = eigensystem(correlation, assets).values.back();
  if (least < least_eigenvalue) throw Obstacle("reads assets that are almost perfectly correlated");
  for (std::size_t i = 0; i < correlation.size(); ++i) {
    if (i / assets != i % assets) strongest_ = std::max(strongest_, std::abs(correlation[i]));
  }
  const Vector own = own_variances(correlation, assets, least);
  Vector scaled = correlation;
  for (std::size_t i = 0; i < scaled.size(); ++i)
    scaled[i] /= std::sqrt(own[i / assets] * own[i % assets]);
  const Eigensystem system = eigensystem(std::move(scaled), assets);
  for (std::size_t k = 0; k < assets && system.values[k] > 1 + negligible_factor; ++k) {
    sharpness_.push_back(std::sqrt(system.values[k] - 1));
    Vector& loading = loadings_.emplace_back(assets);
    for (std::size_t a = 0; a < assets; ++a) {
      loading[a] = sharpness_[k] * system.vectors[a * assets + k] * std::sqrt(own[a]);
      spreads_[a] -= loading[a] * loading[a];
    }
  }
  for (double& spread : spreads_) spread = std::sqrt(spread);
}

FactorRule CommonFactors::rule(double level, bool close_starts) const {
  // By node, a weight and then the factors. The corners of the product weigh too little to keep.
  std::vector<Vector> nodes{{1.0}};
  double heaviest = 1;
  double faintest = 1;
  for (const double sharpness : sharpness_) {
    const Rule rule = rule_for(sharpness, level, close_starts);
    const auto [least, most] = std::minmax_element(rule.weights.begin(), rule.weights.end());
    heaviest *= *most;
    faintest = std::min(faintest, *least / *most);
    std::vector<Vector> more;
    for (const Vector& node : nodes) {
      for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
        if (node[0] * rule.weights[i] < corner_share * faintest * heaviest) continue;
        more.push_back(node);
        more.back()[0] *= rule.weights[i];
        more.back().push_back(rule.nodes[i]);
      }
    }
    nodes = std::move(more);
    if (nodes.size() > most_factor_nodes)
      throw Obstacle("reads assets with too many common factors");
  }
  FactorRule rule{{}, std::vector<Vector>(spreads_.size(), Vector(nodes.size()))};
  for (const Vector& node : nodes) rule.weights.push_back(node[0]);
  const double total = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (double& weight : rule.weights) weight /= total;
  for (std::size_t k = 0; k < loadings_.size(); ++k) {
    double variance = 0;
    for (std::size_t f = 0; f < nodes.size(); ++f)
      variance += rule.weights[f] * nodes[f][k + 1] * nodes[f][k + 1];
    for (std::size_t a = 0; a < spreads_.size(); ++a) {
      for (std::size_t f = 0; f < nodes.size(); ++f)
        rule.means[a][f] += loadings_[k][a] * nodes[f][k + 1] / std::sqrt(variance);
    }
  }
  return rule;
}

}  // namespace coarea::detail::whole
