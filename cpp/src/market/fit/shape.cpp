#include "market/fit/shape.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"
#include "market/fit/positive_matrix.hpp"

namespace coarea::detail::fitting {
namespace {

// In deviations. The knots are dense within `knot_core` of the forward, and reach furthest below
// it, where equities have most of their quotes.
constexpr double knot_core = 0.7;
constexpr double lowest_knot = -12;
constexpr double highest_knot = 6;

}  // namespace

Taped knot_scale(const Taped& z) {
  return z.mapped(std::asinh(z.value / knot_core), 1 / std::hypot(z.value, knot_core));
}

double knot_place(double index) {
  const double share = index / (shape_size - 1);
  return knot_core *
         std::sinh((1 - share) * knot_scale(lowest_knot) + share * knot_scale(highest_knot));
}

const SplineBasis& standard_basis() {
  static const SplineBasis basis = [] {
    std::vector<double> knots;
    knots.reserve(shape_size);
    for (std::size_t j = 0; j < shape_size; ++j)
      knots.push_back(knot_place(static_cast<double>(j)));
    return SplineBasis(knots);
  }();
  return basis;
}

// Least squares on a few points between each two knots, and one spacing beyond the outer ones.
std::vector<std::vector<double>> nearest_splines(
    const SplineBasis& basis, double centre, double deviation, std::size_t count,
    const std::function<void(double, std::vector<double>&)>& functions) {
  constexpr int points = 4;
  constexpr double falling = 2.5;
  const std::size_t size = basis.size();
  std::vector<double> edges = basis.knots();
  edges.push_back(edges.back() + (size > 1 ? edges[size - 1] - edges[size - 2] : 1));
  edges.insert(edges.begin(), 2 * edges[0] - edges[1]);
  std::vector<std::vector<double>> normal(size, std::vector<double>(size, 0.0));
  std::vector<std::vector<double>> columns(count, std::vector<double>(size, 0.0));
  std::vector<double> values;
  for (std::size_t cell = 0; cell <= size; ++cell) {
    const double width = edges[cell + 1] - edges[cell];
    for (int p = 0; p < points; ++p) {
      const double x = edges[cell] + width * (p + 0.5) / points;
      const auto point = basis.at(x);
      const double z = (x - centre) / deviation;
      const double importance = width * std::pow(1 + z * z, -falling);
      values.assign(count, 0.0);
      functions(x, values);
      for (std::size_t i = 0; i < 4; ++i) {
        const double weight = importance * point.weight[i];
        for (std::size_t j = 0; j < 4; ++j)
          normal[point.index[i]][point.index[j]] += weight * point.weight[j];
        for (std::size_t f = 0; f < count; ++f) columns[f][point.index[i]] += weight * values[f];
      }
    }
  }
  const PositiveMatrix factor(normal);
  std::vector<std::vector<double>> rows(size, std::vector<double>(count));
  for (std::size_t f = 0; f < count; ++f) {
    const auto solved = factor.solve(columns[f]);
    for (std::size_t i = 0; i < size; ++i) rows[i][f] = solved[i];
  }
  return rows;
}

void add_scaled(Square& to, double scale, const Square& x) {
  for (std::size_t i = 0; i < shape_size; ++i) add_scaled(to[i], scale, x[i]);
}

void add_scaled(Shapes& to, double scale, const Shapes& x) {
  for (std::size_t i = 0; i < to.size(); ++i) add_scaled(to[i], scale, x[i]);
}

double inner(const Shape& a, const Shape& b) { return dot(a.data(), b.data(), shape_size); }

double inner(const Shapes& a, const Shapes& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += inner(a[i], b[i]);
  return sum;
}

Shape times(const Square& matrix, const Shape& x) {
  Shape out{};
  for (std::size_t i = 0; i < shape_size; ++i) out[i] = inner(matrix[i], x);
  return out;
}

Shape transposed_times(const Square& matrix, const Shape& x) {
  Shape sum{};
  for (std::size_t k = 0; k < shape_size; ++k) add_scaled(sum, x[k], matrix[k]);
  return sum;
}

Square transposed_times(const Shape* left, const Shape* right, std::size_t rows) {
  Square out;
  for (std::size_t i = 0; i < shape_size; ++i) {
    Shape sum{};
    for (std::size_t k = 0; k < rows; ++k) add_scaled(sum, left[k][i], right[k]);
    out[i] = sum;
  }
  return out;
}

Square transposed(const Square& matrix) {
  Square out;
  for (std::size_t i = 0; i < shape_size; ++i) {
    for (std::size_t j = 0; j < shape_size; ++j) out[i][j] = matrix[j][i];
  }
  return out;
}

SquareRoot::SquareRoot(const Square& matrix) {
  constexpr double least_pivot = 1e-13;  // of the diagonal
  for (std::size_t i = 0; i < shape_size; ++i) {
    Shape& row = lower_[i];
    for (std::size_t j = 0; j < i; ++j)
      row[j] = (matrix[i][j] - dot(row.data(), lower_[j].data(), j)) * lower_[j][j];
    const double pivot = matrix[i][i] - dot(row.data(), row.data(), i);
    row[i] = 1 / std::sqrt(std::max(std::abs(pivot), least_pivot * matrix[i][i] + 1e-100));
  }
}

Shape SquareRoot::forward(Shape x) const {
  for (std::size_t i = 0; i < shape_size; ++i)
    x[i] = (x[i] - dot(lower_[i].data(), x.data(), i)) * lower_[i][i];
  return x;
}

Shape SquareRoot::backward(Shape x) const {
  for (std::size_t i = shape_size; i-- > 0;) {
    x[i] *= lower_[i][i];
    for (std::size_t j = 0; j < i; ++j) x[j] -= lower_[i][j] * x[i];
  }
  return x;
}

Square SquareRoot::forward(Square x) const {
  for (std::size_t i = 0; i < shape_size; ++i) {
    Shape row = x[i];
    for (std::size_t j = 0; j < i; ++j) add_scaled(row, -lower_[i][j], x[j]);
    for (std::size_t j = 0; j < shape_size; ++j) x[i][j] = row[j] * lower_[i][i];
  }
  return x;
}

Square SquareRoot::backward(Square x) const {
  for (std::size_t i = shape_size; i-- > 0;) {
    Shape row = x[i];
    for (std::size_t j = i + 1; j < shape_size; ++j) add_scaled(row, -lower_[j][i], x[j]);
    for (std::size_t j = 0; j < shape_size; ++j) x[i][j] = row[j] * lower_[i][i];
  }
  return x;
}

}  // namespace coarea::detail::fitting
