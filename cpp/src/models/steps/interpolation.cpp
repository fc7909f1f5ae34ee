#include "models/steps/interpolation.hpp"

#include <algorithm>

namespace coarea::detail {
namespace {

// Moving a point sideways is like moving it down by the polynomial's slope there.
Stencil completed(Stencil stencil, const std::vector<double>& xs, const std::vector<double>& ys,
                  double x) {
  const auto& points = stencil.points;
  std::array<double, 4> products{};  // of a point's distances to the others
  for (std::size_t i = 0; i < stencil.count; ++i) {
    double distances = products[i] = 1;
    for (std::size_t k = 0; k < stencil.count; ++k) {
      if (k == i) continue;
      products[i] *= xs[points[i]] - xs[points[k]];
      distances *= x - xs[points[k]];
    }
    stencil.by_y[i] = distances / products[i];
  }
  stencil.value = ys[points[0]];
  for (std::size_t i = 0; i < stencil.count; ++i) {
    stencil.value += stencil.by_y[i] * (ys[points[i]] - ys[points[0]]);
    for (std::size_t k = 0; k < stencil.count; ++k) {
      if (k == i) continue;
      stencil.by_x[i] -= stencil.by_y[i] * products[i] * (ys[points[k]] - ys[points[i]]) /
                         (products[k] * (xs[points[i]] - xs[points[k]]));
    }
  }
  return stencil;
}

/// Every `stride`th entry of an array.
template <class T>
struct Line {
  T& operator[](std::size_t i) const { return first[i * stride]; }

  T* first;
  std::size_t stride;
};

// A coefficient is its value less b / 6, where b is the second derivative. That solves
// b[i - 1] + 4 b[i] + b[i + 1] = 6 × the values' second difference, and is equal at the last two
// points of each end. The matrix is symmetric, so the transpose solves it too.
template <class T>
void solve_for_bends(std::vector<T>& bends) {
  const std::size_t last = bends.size() - 2;
  std::vector<double> inverse(bends.size(), 0.0);
  for (std::size_t i = 1; i <= last; ++i) {
    inverse[i] = 1 / (4 + (i == 1 ? 1 : 0) + (i == last ? 1 : 0) - inverse[i - 1]);
    bends[i] = inverse[i] * (i == 1 ? bends[i] : bends[i] - bends[i - 1]);
  }
  for (std::size_t i = last; i-- > 1;) bends[i] = bends[i] - inverse[i] * bends[i + 1];
}

// In place: entries 1 to `count` hold the values, and 0 to count + 1 receive the coefficients.
void fit_line(Line<double> line, std::size_t count) {
  std::vector<double> bends(count);
  for (std::size_t i = 1; i + 1 < count; ++i) bends[i] = line[i] - 2 * line[i + 1] + line[i + 2];
  solve_for_bends(bends);
  bends.front() = bends[1];
  bends.back() = bends[count - 2];
  for (std::size_t i = 0; i < count; ++i) line[i + 1] -= bends[i];
  line[0] = 3 * (line[1] - line[2]) + line[3];
  line[count + 1] = 3 * (line[count] - line[count - 1]) + line[count - 2];
}

void pull_back_line(Line<Lanes> line, std::size_t count) {
  line[1] += 3 * line[0];
  line[2] += -3 * line[0];
  line[3] += line[0];
  line[count] += 3 * line[count + 1];
  line[count - 1] += -3 * line[count + 1];
  line[count - 2] += line[count + 1];
  std::vector<Lanes> bends(count);
  for (std::size_t i = 0; i < count; ++i)
    bends[std::clamp<std::size_t>(i, 1, count - 2)] += line[i + 1];
  solve_for_bends(bends);
  for (std::size_t i = 1; i + 1 < count; ++i) {
    line[i] += -1 * bends[i];
    line[i + 1] += 2 * bends[i];
    line[i + 2] += -1 * bends[i];
  }
}

}  // namespace

Stencil Stencil::around(const std::vector<double>& xs, const std::vector<double>& ys, double x) {
  const auto above = std::upper_bound(xs.begin() + 2, xs.end() - 2, x);
  const auto first = static_cast<std::size_t>(above - xs.begin()) - 2;
  return completed({0, 4, {first, first + 1, first + 2, first + 3}}, xs, ys, x);
}

Stencil Stencil::line(const std::vector<double>& xs, const std::vector<double>& ys,
                      std::size_t left, std::size_t right, double x) {
  return completed({0, 2, {left, right}}, xs, ys, x);
}

std::vector<double> SheetGrid::spline(const std::vector<double>& values) const {
  std::vector<double> sheet(coefficients());
  for (std::size_t i = 0; i < rows; ++i) {
    double* row = &sheet[(i + 1) * stride()];
    std::copy_n(&values[i * columns], columns, row + margin + 1);
    fit_line({row + margin, 1}, columns);
    for (std::size_t j = margin, k = stride() - margin; j-- > 0; ++k) {
      row[j] = 2 * row[j + 1] - row[j + 2];
      row[k] = 2 * row[k - 1] - row[k - 2];
    }
  }
  for (std::size_t j = 0; j < stride(); ++j) fit_line({&sheet[j], stride()}, rows);
  return sheet;
}

std::vector<Lanes> SheetGrid::pull_back(std::vector<Lanes> by_coefficient) const {
  for (std::size_t j = 0; j < stride(); ++j) pull_back_line({&by_coefficient[j], stride()}, rows);
  std::vector<Lanes> by_value(rows * columns);
  for (std::size_t i = 0; i < rows; ++i) {
    Lanes* row = &by_coefficient[(i + 1) * stride()];
    for (std::size_t j = 0, k = stride() - 1; j < margin; ++j, --k) {
      row[j + 1] += 2 * row[j];
      row[j + 2] += -1 * row[j];
      row[k - 1] += 2 * row[k];
      row[k - 2] += -1 * row[k];
    }
    pull_back_line({row + margin, 1}, columns);
    std::copy_n(row + margin + 1, columns, &by_value[i * columns]);
  }
  return by_value;
}

}  // namespace coarea::detail
