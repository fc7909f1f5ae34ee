#include "models/steps/interpolation.hpp"

#include <algorithm>
#include <utility>

namespace coarea::detail {
namespace {

// Moving a point sideways is like moving it down by the polynomial's slope there.
template <std::size_t Count>
Stencil through(const std::array<std::size_t, 4>& points, const std::vector<double>& xs,
                const std::vector<double>& ys, double x) {
  std::array<std::array<double, Count>, Count> inverse_gap{};
  std::array<double, Count> barycentric{};
  std::array<double, Count> distances{};  // the product of x's to the other points
  barycentric.fill(1);
  distances.fill(1);
  for (std::size_t i = 0; i < Count; ++i) {
    for (std::size_t k = 0; k < i; ++k) {
      inverse_gap[i][k] = 1 / (xs[points[i]] - xs[points[k]]);
      inverse_gap[k][i] = -inverse_gap[i][k];
      barycentric[i] *= inverse_gap[i][k];
      barycentric[k] *= inverse_gap[k][i];
      distances[i] *= x - xs[points[k]];
      distances[k] *= x - xs[points[i]];
    }
  }
  Stencil stencil{ys[points[0]], Count, points};
  for (std::size_t i = 0; i < Count; ++i) {
    stencil.by_y[i] = distances[i] * barycentric[i];
    stencil.value += stencil.by_y[i] * (ys[points[i]] - ys[points[0]]);
    for (std::size_t k = 0; k < Count; ++k) {
      stencil.by_x[i] -=
          distances[i] * barycentric[k] * inverse_gap[i][k] * (ys[points[k]] - ys[points[i]]);
    }
  }
  return stencil;
}

void add(double& sum, double weight, double x) { sum += weight * x; }
void add(Sets& sum, double weight, const Sets& x) { sum.add(weight, x); }
void scale(double& x, double factor) { x *= factor; }
void scale(Sets& x, double factor) { x.scale(factor); }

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
class LineFit {
 public:
  explicit LineFit(std::size_t count) : count_(count), inverse_(count), bends_(count) {
    for (std::size_t i = 1; i + 1 < count; ++i)
      inverse_[i] = 1 / (4 + (i == 1 ? 1 : 0) + (i + 2 == count ? 1 : 0) - inverse_[i - 1]);
  }

  /// In place: entries 1 to `count` hold the values, and 0 to count + 1 receive the coefficients.
  void fit(Line<T> line) {
    for (std::size_t i = 1; i + 1 < count_; ++i)
      bends_[i] = line[i] - 2 * line[i + 1] + line[i + 2];
    solve();
    bends_.front() = bends_[1];
    bends_.back() = bends_[count_ - 2];
    for (std::size_t i = 0; i < count_; ++i) line[i + 1] -= bends_[i];
    line[0] = 3 * (line[1] - line[2]) + line[3];
    line[count_ + 1] = 3 * (line[count_] - line[count_ - 1]) + line[count_ - 2];
  }

  void pull_back(Line<T> line) {
    for (const auto& [i, weight] : {std::pair{0U, 3.0}, {1U, -3.0}, {2U, 1.0}}) {
      add(line[1 + i], weight, line[0]);
      add(line[count_ - i], weight, line[count_ + 1]);
    }
    for (std::size_t i = 1; i + 1 < count_; ++i) bends_[i] = line[i + 1];
    add(bends_[1], 1, line[1]);
    add(bends_[count_ - 2], 1, line[count_]);
    solve();
    for (std::size_t i = 1; i + 1 < count_; ++i) {
      add(line[i], -1, bends_[i]);
      add(line[i + 1], 2, bends_[i]);
      add(line[i + 2], -1, bends_[i]);
    }
  }

 private:
  void solve() {
    for (std::size_t i = 1; i + 1 < count_; ++i) {
      if (i > 1) add(bends_[i], -1, bends_[i - 1]);
      scale(bends_[i], inverse_[i]);
    }
    for (std::size_t i = count_ - 2; i-- > 1;) add(bends_[i], -inverse_[i], bends_[i + 1]);
  }

  std::size_t count_;
  std::vector<double> inverse_;
  std::vector<T> bends_;
};

}  // namespace

Stencil Stencil::around(const std::vector<double>& guide, const std::vector<double>& xs,
                        const std::vector<double>& ys, double x) {
  const auto above = std::upper_bound(guide.begin() + 2, guide.end() - 2, x);
  const auto first = static_cast<std::size_t>(above - guide.begin()) - 2;
  return through<4>({first, first + 1, first + 2, first + 3}, xs, ys, x);
}

Stencil Stencil::line(const std::vector<double>& xs, const std::vector<double>& ys,
                      std::size_t left, std::size_t right, double x) {
  return through<2>({left, right}, xs, ys, x);
}

// A parabola's tangent is parallel to the chord between points on either side.
Stencil Stencil::parabola(const std::vector<double>& xs, const std::vector<double>& ys,
                          const std::array<std::size_t, 4>& points, double straight, double x) {
  Stencil sum = through<3>(points, xs, ys, std::max(x, straight));
  for (const double side : {-1.0, 1.0}) {
    const Stencil end = through<3>(points, xs, ys, straight + side);
    const double weight = side * std::min(x - straight, 0.0) / 2;
    sum.value += weight * end.value;
    for (std::size_t k = 0; k < sum.count; ++k) {
      sum.by_y[k] += weight * end.by_y[k];
      sum.by_x[k] += weight * end.by_x[k];
    }
  }
  return sum;
}

void SheetGrid::straighten(double* row) const {
  for (std::size_t j = margin, k = stride() - margin; j-- > 0; ++k) {
    row[j] = 2 * row[j + 1] - row[j + 2];
    row[k] = 2 * row[k - 1] - row[k - 2];
  }
}

std::vector<double> SheetGrid::spline(const std::vector<double>& values) const {
  std::vector<double> sheet(coefficients());
  LineFit<double> across(columns);
  LineFit<double> down(rows);
  for (std::size_t i = 0; i < rows; ++i) {
    double* row = &sheet[(i + 1) * stride()];
    std::copy_n(&values[i * columns], columns, row + margin + 1);
    across.fit({row + margin, 1});
    straighten(row);
  }
  for (std::size_t j = 0; j < stride(); ++j) down.fit({&sheet[j], stride()});
  return sheet;
}

void SheetGrid::pull_back(std::vector<Sets>& by_coefficient) const {
  LineFit<Sets> across(columns);
  LineFit<Sets> down(rows);
  for (std::size_t j = 0; j < stride(); ++j) down.pull_back({&by_coefficient[j], stride()});
  for (std::size_t i = 0; i < rows; ++i) {
    Sets* row = &by_coefficient[(i + 1) * stride()];
    for (std::size_t j = 0, k = stride() - 1; j < margin; ++j, --k) {
      row[j + 1].add(2, row[j]);
      row[j + 2].add(-1, row[j]);
      row[k - 1].add(2, row[k]);
      row[k - 2].add(-1, row[k]);
    }
    across.pull_back({row + margin, 1});
  }
}

}  // namespace coarea::detail
