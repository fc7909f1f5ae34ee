#include "models/diffusion/cubics.hpp"

#include <cmath>

namespace coarea::detail {

Cubics::Cubics(const Piece& piece) {
  const auto add_level = [&](double end, std::size_t index) {
    cells_.push_back({end, 0, {piece.log_vol[index]}, {index, index, index, index}, {Cubic{1}}});
  };
  std::vector<double> edges = piece.basis.knots();
  const std::size_t last = edges.size() - 1;
  cells_.reserve(last + 4);
  if (last > 0) {
    edges.push_back(2 * edges[last] - edges[last - 1]);
    edges.insert(edges.begin(), 2 * edges[0] - edges[1]);
    add_level(edges[0], 0);
  }
  for (std::size_t e = 1; e < edges.size(); ++e) {
    // Hermite's cubic through the values and slopes at two points within the cell.
    const double middle = (edges[e - 1] + edges[e]) / 2;
    const double h = (edges[e] - edges[e - 1]) / 4;
    const auto low = piece.basis.at(middle - h);
    const auto high = piece.basis.at(middle + h);
    Cell& cell = cells_.emplace_back(Cell{edges[e], middle, {}, low.index, {}});
    const double per_gap = 0.5 / h;
    for (std::size_t k = 0; k < 4; ++k) {
      const double chord = (high.weight[k] - low.weight[k]) * per_gap;
      const double second = (high.slope[k] - low.slope[k]) * per_gap / 2;
      const double third = (high.slope[k] + low.slope[k] - 2 * chord) * per_gap * per_gap;
      cell.weights[k] = {(high.weight[k] + low.weight[k]) / 2 - second * h * h,
                         chord - third * h * h, second, third};
      for (std::size_t power = 0; power < 4; ++power)
        cell.value[power] += piece.log_vol[low.index[k]] * cell.weights[k][power];
    }
  }
  add_level(HUGE_VAL, last);
}

template <class Visit>
void Cubics::for_each_cell(const std::vector<double>& points, double shift, Visit visit) const {
  std::size_t first = 0;
  for (const Cell& cell : cells_) {
    std::size_t end = first;
    while (end < points.size() && points[end] + shift < cell.end) ++end;
    if (end > first) visit(cell, first, end);
    first = end;
  }
}

void Cubics::evaluate(const std::vector<double>& points, double shift, double* values) const {
  for_each_cell(points, shift, [&](const Cell& cell, std::size_t first, std::size_t end) {
    const Cubic c = cell.value;
    for (std::size_t j = first; j < end; ++j) {
      const double x = points[j] + shift - cell.middle;
      values[j] = c[0] + x * (c[1] + x * (c[2] + x * c[3]));
    }
  });
}

Cubics::ByShift Cubics::pull_back(const std::vector<double>& points, double shift,
                                  const double* by_value, double* by_coefficient) const {
  ByShift by_shift;
  for_each_cell(points, shift, [&](const Cell& cell, std::size_t first, std::size_t end) {
    Cubic sums{};
    for (std::size_t j = first; j < end; ++j) {
      const double x = points[j] + shift - cell.middle;
      const double once = by_value[j] * x;
      sums = {sums[0] + by_value[j], sums[1] + once, sums[2] + once * x, sums[3] + once * x * x};
    }
    for (std::size_t k = 0; k < 4; ++k) {
      const Cubic& w = cell.weights[k];
      by_coefficient[cell.index[k]] +=
          w[0] * sums[0] + w[1] * sums[1] + w[2] * sums[2] + w[3] * sums[3];
    }
    const Cubic& c = cell.value;
    const double plain = c[1] * sums[0] + 2 * c[2] * sums[1] + 3 * c[3] * sums[2];
    by_shift.plain += plain;
    by_shift.moment +=
        cell.middle * plain + c[1] * sums[1] + 2 * c[2] * sums[2] + 3 * c[3] * sums[3];
  });
  return by_shift;
}

}  // namespace coarea::detail
