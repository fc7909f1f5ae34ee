#include "density/chance/triangle.hpp"

#include <algorithm>
#include <utility>

#include "density/chance/truncated.hpp"

namespace coarea::detail::fibres {
namespace {

// What is left of a row below this is the rounding of a singular covariance's root.
constexpr double dependent = 2e-6;

/// A row that is not yet placed.
struct Waiting {
  std::size_t source;
  double spread;
  double lower;
  double upper;
  /// In white coordinates, less its parts along the variables so far.
  Reals rest;
  Reals loadings = {};
  /// Of those parts, when each variable is at its conditional mean.
  double expected = 0;
  double length = 1;

  [[nodiscard]] Truncated law_at(double radius) const {
    return Truncated::between((radius * lower - expected) / length,
                              (radius * upper - expected) / length);
  }
};

double radius_for(double df, double furthest) {
  return 1 / std::sqrt(1 + furthest * furthest / df);
}

std::vector<Waiting> standardised(const Constraints& constraints, const Ellipse& ellipse) {
  std::vector<Waiting> rows;
  for (const Row& row : constraints.rows) {
    Reals white = ellipse.whiten_weights(row.weights);
    const double spread = std::sqrt(dot(white, white));
    for (double& entry : white) entry /= spread;
    const double mean = dot(row.weights, ellipse.centre);
    // Further out nothing changes in a double, but squares would overflow.
    const double reach = ellipse.normal() ? 100 : 1e50;
    const auto scaled = [&](double bound) {
      return std::isinf(bound) ? bound : std::clamp((bound - mean) / spread, -reach, reach);
    };
    rows.push_back({rows.size(), spread, scaled(row.lower), scaled(row.upper), std::move(white)});
  }
  return rows;
}

}  // namespace

Triangle triangulate(const Constraints& constraints, const std::vector<std::size_t>& order) {
  const Ellipse& ellipse = *constraints.law.distribution().ellipse();
  std::vector<Waiting> waiting = standardised(constraints, ellipse);
  std::vector<std::size_t> rank(constraints.given, order.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    if (order[k] < rank.size()) rank[order[k]] = k;
  }
  double furthest = 0;
  for (const Waiting& row : waiting) furthest = std::max({furthest, row.lower, -row.upper});
  const double radius = radius_for(ellipse.df, furthest);

  Triangle triangle;
  std::vector<Waiting> placed;
  std::vector<Reals> variables;
  Reals priority;
  while (!waiting.empty()) {
    priority.clear();
    for (const Waiting& row : waiting) {
      priority.push_back(order.empty()
                             ? row.law_at(radius).log_mass
                             : static_cast<double>(rank[constraints.rows[row.source].position]));
    }
    const auto next =
        waiting.begin() + (std::min_element(priority.begin(), priority.end()) - priority.begin());
    std::rotate(waiting.begin(), next, next + 1);
    Reals& variable = variables.emplace_back(waiting[0].rest);
    for (double& entry : variable) entry /= waiting[0].length;
    const double mean = waiting[0].law_at(radius).mean;
    triangle.starts.push_back(placed.size());
    std::vector<Waiting> later;
    for (Waiting& row : waiting) {
      const double loading = row.loadings.emplace_back(dot(row.rest, variable));
      add_multiple(-loading, variable.data(), row.rest.data(), variable.size());
      row.expected += loading * mean;
      row.length = std::sqrt(dot(row.rest, row.rest));
      (row.length > dependent ? later : placed).push_back(std::move(row));
    }
    waiting = std::move(later);
  }

  triangle.stages = variables.size();
  triangle.starts.push_back(placed.size());
  triangle.df = ellipse.df;
  triangle.marginal = ellipse.marginal;
  for (Waiting& row : placed) {
    triangle.source.push_back(row.source);
    triangle.spread.push_back(row.spread);
    triangle.lower.push_back(row.lower);
    triangle.upper.push_back(row.upper);
    row.loadings.resize(triangle.stages);
    triangle.loadings.insert(triangle.loadings.end(), row.loadings.begin(), row.loadings.end());
  }
  for (std::size_t j = 0; j < ellipse.centre.size(); ++j) {
    for (const Reals& variable : variables)
      triangle.axes.push_back(dot(&ellipse.root[j * ellipse.rank], variable.data(), ellipse.rank));
  }
  return triangle;
}

double Triangle::failure(std::size_t i) const {
  return marginal.mass(-infinity, lower[i]) + marginal.mass(upper[i], infinity);
}

double Triangle::failures() const {
  double sum = 0;
  for (std::size_t i = 0; i < rows(); ++i) sum += failure(i);
  return sum;
}

Reals Triangle::correlations() const {
  Reals found(rows() * rows());
  for (std::size_t i = 0; i < rows(); ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      found[i * rows() + j] = found[j * rows() + i] = dot(row(i), row(j), stages);
  }
  return found;
}

double Triangle::likely_radius() const {
  double furthest = 0;
  for (std::size_t i = 0; i < rows(); ++i) furthest = std::max({furthest, lower[i], -upper[i]});
  return radius_for(df, furthest);
}

}  // namespace coarea::detail::fibres
