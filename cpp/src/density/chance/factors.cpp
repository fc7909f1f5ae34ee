// The chain spreads a common factor over all its variables, and Sobol points resolve only the first
// few well. Drawn first, the factors leave rows that are nearly independent, so the weight is
// nearly a function of those few alone.
#include <algorithm>
#include <iterator>
#include <utility>

#include "density/chance/triangle.hpp"

namespace coarea::detail::fibres {
namespace {

// One step of subspace iteration on Ψ^(-1/2) C Ψ^(-1/2). Returns each vector's eigenvalue so far.
Reals iterate(const Reals& correlations, const Reals& unique, std::vector<Reals>& vectors) {
  const std::size_t rows = unique.size();
  Reals values;
  for (std::size_t k = 0; k < vectors.size(); ++k) {
    Reals& vector = vectors[k];
    Reals scaled = vector;
    for (std::size_t i = 0; i < rows; ++i) scaled[i] /= unique[i];
    for (std::size_t i = 0; i < rows; ++i)
      vector[i] = dot(&correlations[i * rows], scaled.data(), rows) / unique[i];
    for (std::size_t j = 0; j < k; ++j)
      add_multiple(-dot(vector, vectors[j]), vectors[j].data(), vector.data(), rows);
    values.push_back(std::sqrt(dot(vector, vector)));
    for (double& entry : vector) entry /= values[k];
  }
  return values;
}

// Maximum-likelihood factor analysis, C ≈ F Fᵀ + Ψ, by Lawley's iteration. Returns F by columns.
std::vector<Reals> fit_factors(const Reals& correlations, std::size_t rows, std::size_t count) {
  Reals unique(rows, std::sqrt(0.5));  // the roots of Ψ
  std::vector<Reals> vectors(count, Reals(rows));
  for (std::size_t n = 0; n < count * rows; ++n)
    vectors[n / rows][n % rows] = std::cos(static_cast<double>(n * n));
  std::vector<Reals> factors = vectors;
  constexpr int settling = 5;
  for (int round = 0; round < settling + 25; ++round) {
    const Reals values = iterate(correlations, unique, vectors);
    for (std::size_t i = 0; round >= settling && i < rows; ++i) {
      double left = 1;
      for (std::size_t k = 0; k < count; ++k) {
        factors[k][i] = unique[i] * vectors[k][i] * std::sqrt(std::max(values[k] - 1, 0.0));
        left -= factors[k][i] * factors[k][i];
      }
      unique[i] = std::sqrt(std::max(left, 1e-3));
    }
  }
  return factors;
}

// The sum of the shares of each row's variance that earlier variables explain. On Sobol points the
// chain's error is roughly in proportion to it.
double dependence(const Reals& lower_factor, std::size_t rows) {
  double total = 0;
  for (std::size_t i = 0; i < rows; ++i) {
    const double* row = &lower_factor[i * rows];
    total += dot(row, row, i) / dot(row, row, i + 1);
  }
  return total;
}

struct Split {
  std::vector<Reals> factors;
  /// The lower factor of the covariance that is left.
  Reals rest;
};

std::optional<Split> split(Reals correlations, std::size_t rows, std::size_t count) {
  std::vector<Reals> factors = fit_factors(correlations, rows, count);
  for (const Reals& factor : factors) {
    for (std::size_t i = 0; i < rows; ++i)
      add_multiple(-factor[i], factor.data(), &correlations[i * rows], rows);
  }
  try {
    return Split{std::move(factors),
                 Cholesky(correlations, rows, "what the factors leave").dense()};
  } catch (const std::invalid_argument&) {
    return {};
  }
}

// X depends on the new variables through the rows alone, so its axes A become A M⁻¹ M′.
Triangle rebuilt(Triangle triangle, const Split& split) {
  const std::size_t rows = triangle.rows();
  const std::size_t stages = split.factors.size() + rows;
  Reals loadings;
  for (std::size_t i = 0; i < rows; ++i) {
    for (const Reals& factor : split.factors) loadings.push_back(factor[i]);
    loadings.insert(loadings.end(), &split.rest[i * rows], &split.rest[i * rows] + rows);
  }
  Reals axes(triangle.axes.size() / rows * stages);
  for (std::size_t j = 0; j * rows < triangle.axes.size(); ++j) {
    double* axis = &triangle.axes[j * rows];
    for (std::size_t i = rows; i-- > 0;) {
      const double on_row = axis[i] / triangle.row(i)[i];
      add_multiple(-on_row, triangle.row(i), axis, i);
      add_multiple(on_row, &loadings[i * stages], &axes[j * stages], stages - rows + i + 1);
    }
  }
  triangle.starts.insert(triangle.starts.begin(), split.factors.size(), 0);
  triangle.stages = stages;
  triangle.loadings = std::move(loadings);
  triangle.axes = std::move(axes);
  return triangle;
}

}  // namespace

Triangle with_factors_first(Triangle triangle) {
  const std::size_t rows = triangle.rows();
  if (rows != triangle.stages) return triangle;
  // What integrating one factor, or two, adds to the error, in the units of `dependence`.
  constexpr double costs[] = {1.5, 3.5};
  double least = dependence(triangle.loadings, rows);
  std::optional<Split> best;
  for (std::size_t count = 1; count <= std::size(costs) && costs[count - 1] < least; ++count) {
    std::optional<Split> found = split(triangle.correlations(), rows, count);
    const double error = found ? costs[count - 1] + 1.3 * dependence(found->rest, rows) : infinity;
    if (!(error < least)) continue;
    least = error;
    best = std::move(found);
  }
  return best ? rebuilt(std::move(triangle), *best) : triangle;
}

}  // namespace coarea::detail::fibres
