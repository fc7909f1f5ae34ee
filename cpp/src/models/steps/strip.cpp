#include "models/steps/strip.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace coarea::detail {
namespace {

// The root mean square miss that is allowed, in the step's deviations. It is orthogonal to the
// cubics, so it moves only the fifth cumulant, and that by less as more steps add up.
constexpr double most_cubic_miss = 2e-3;
// A cubic's slope stays above this share of the one at a normal of 0.
constexpr double least_cubic_slope = 0.1;
constexpr double most_strip_cells = 600;

double cubic_at(const std::array<double, 4>& c, double x) {
  return c[0] + x * (c[1] + x * (c[2] + x * c[3]));
}

bool rises(const std::array<double, 4>& c) {
  const double last = CurvedSteps::last_bent_normal;
  const auto is_steep = [&](double x) {
    return c[1] + x * (2 * c[2] + 3 * x * c[3]) > least_cubic_slope * c[1];
  };
  return c[1] > 0 && is_steep(-last) && is_steep(last) &&
         (c[3] <= 0 || is_steep(std::clamp(-c[2] / (3 * c[3]), -last, last)));
}

std::vector<double> normal_weights(const EvenAxis& normals) {
  std::vector<double> weights(normals.count);
  for (std::size_t j = 0; j < normals.count; ++j)
    weights[j] = normals.spacing * std::exp(-std::pow(normals.at(j), 2) / 2) / std::sqrt(2 * M_PI);
  return weights;
}

// The upper halves of two doubles in one. Read whole, it is the first to six digits.
double packed(double upper, double lower) {
  constexpr double least_normal = 1e-30;  // since a subnormal number is slow
  constexpr std::uint64_t half = std::uint64_t{1} << 31U;
  const auto bits_of = [](double x) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &x, sizeof x);
    return bits;
  };
  const std::uint64_t low = (bits_of(lower) + half) >> 32U;
  const std::uint64_t high =
      (bits_of(std::abs(upper) > least_normal ? upper : least_normal) + half - low) >> 32U;
  const std::uint64_t both = high << 32U | low;
  double result = 0;
  std::memcpy(&result, &both, sizeof both);
  return result;
}

}  // namespace

// Least squares under the normal density. The columns are symmetric, so the even powers and the odd
// ones are two separate pairs.
Strip::Strip(const StepTable& table, const Starts& starts)
    : grid_(table.grid()), starts_(starts), projection_(grid_.stride()) {
  const double length = starts_.high() - starts_.low();
  cells_ =
      static_cast<std::size_t>(std::min(std::ceil(length / starts_.closest()), most_strip_cells));
  width_ = length / static_cast<double>(cells_);
  const EvenAxis& normals = table.arguments;
  const auto weights = normal_weights(normals);
  std::array<double, 4> moments{};  // the even ones
  for (std::size_t j = 0; j < normals.count; ++j) {
    for (std::size_t k = 0; k < 4; ++k) moments[k] += weights[j] * std::pow(normals.at(j), 2 * k);
  }
  for (std::size_t j = 0; j < normals.count; ++j) {
    const double x = normals.at(j);
    for (std::size_t odd = 0; odd < 2; ++odd) {
      const double* m = &moments[odd];
      const double scale = weights[j] * (odd == 1 ? x : 1) / (m[0] * m[2] - m[1] * m[1]);
      for (std::size_t k = 0; k < 3; ++k) {
        Cubic& column = projection_[SheetGrid::margin + j + k];
        const double share = scale * (k == 1 ? 4.0 : 1.0) / 6;
        column[odd] += share * (m[2] - m[1] * x * x);
        column[odd + 2] += share * (m[0] * x * x - m[1]);
      }
    }
  }
}

std::optional<Strip> Strip::of(const StepTable& table, const Starts& starts,
                               const std::vector<double>& sheet) {
  Strip strip(table, starts);
  const SheetGrid& grid = strip.grid_;
  const auto weights = normal_weights(table.arguments);
  double squares = 0;
  double total = 0;
  for (std::size_t i = 0; i < grid.rows + 2; ++i) {
    const double* row = &sheet[i * grid.stride()];
    Cubic& cubic = strip.cubics_.emplace_back();
    for (std::size_t j = 0; j < grid.stride(); ++j) {
      for (std::size_t power = 0; power < 4; ++power)
        cubic[power] += strip.projection_[j][power] * row[j];
    }
    if (!rises(cubic)) return std::nullopt;
    if (i == 0 || i > grid.rows) continue;
    const double chance = table.chances[i - 1];
    total += chance;
    for (std::size_t j = 0; j < grid.columns; ++j) {
      const double* near = row + SheetGrid::margin + j;
      const double miss =
          (near[0] + 4 * near[1] + near[2]) / 6 - cubic_at(cubic, table.arguments.at(j));
      squares += chance * weights[j] * std::pow(miss / cubic[1], 2);
    }
  }
  if (!(squares < total * most_cubic_miss * most_cubic_miss)) return std::nullopt;
  return strip;
}

Strip::Blend Strip::blend_at(double cell) const {
  const double x = starts_.low() + cell * width_;
  const double u = starts_.row_of(x);
  const double row = std::clamp(std::floor(u), 0.0, static_cast<double>(grid_.rows - 2));
  const double t = u - row;
  const double s = 1 - t;
  const double rate = starts_.slope(x);
  return {
      static_cast<std::size_t>(row),
      {s * s * s / 6, t * t * (t / 2 - 1) + 2.0 / 3, s * s * (s / 2 - 1) + 2.0 / 3, t * t * t / 6},
      {-rate * s * s / 2, rate * t * (1.5 * t - 2), -rate * s * (1.5 * s - 2), rate * t * t / 2}};
}

// Hermite's cubics, which level off at the ends, and a constant cell beyond each.
CurvedSteps::Place Strip::place(std::vector<double>& places) const {
  const std::size_t count = cells_ + 2;
  const CurvedSteps::Place place{starts_.low() - width_, 1 / width_,
                                 static_cast<std::uint32_t>(places.size()),
                                 static_cast<std::uint32_t>(count)};
  places.resize(places.size() + 8 * count);
  double* even = &places[place.first];
  double* odd = even + 4 * count;
  Cubic last_value{};
  Cubic last_rise{};
  for (std::size_t cell = 0; cell < count; ++cell) {
    const Blend blend = blend_at(static_cast<double>(std::min(cell, cells_)));
    for (std::size_t power = 0; power < 4; ++power) {
      double value = 0;
      double rise = 0;
      for (std::size_t k = 0; k < 4; ++k) {
        value += blend.weights[k] * cubics_[blend.row + k][power];
        rise += width_ * blend.slopes[k] * cubics_[blend.row + k][power];
      }
      if (cell == 0 || cell >= cells_) rise = 0;
      if (cell == 0) last_value[power] = value;
      const double change = value - last_value[power];
      *even++ = packed(last_value[power], 3 * change - 2 * last_rise[power] - rise);
      *odd++ = packed(last_rise[power], last_rise[power] + rise - 2 * change);
      last_value[power] = value;
      last_rise[power] = rise;
    }
  }
  return place;
}

// A cell's sum is put at its middle. That adds a 24th of the second difference, which is taken off.
std::vector<Sets> Strip::pull_back(const std::vector<Sets>& sums) const {
  std::vector<Sets> by_cubic(4 * (grid_.rows + 2));
  for (std::size_t cell = 0; cell < cells_ + 2; ++cell) {
    const Blend blend =
        blend_at(std::clamp(static_cast<double>(cell) - 0.5, 0.0, static_cast<double>(cells_)));
    for (std::size_t power = 0; power < 4; ++power) {
      Sets sharpened;
      sharpened.add(26.0 / 24, sums[4 * cell + power]);
      sharpened.add(-1.0 / 24, sums[4 * (cell == 0 ? 0 : cell - 1) + power]);
      sharpened.add(-1.0 / 24, sums[4 * std::min(cell + 1, cells_ + 1) + power]);
      for (std::size_t k = 0; k < 4; ++k)
        by_cubic[4 * (blend.row + k) + power].add(blend.weights[k], sharpened);
    }
  }
  std::vector<Sets> by_coefficient(grid_.coefficients());
  for (std::size_t i = 0; i < by_coefficient.size(); ++i) {
    for (std::size_t power = 0; power < 4; ++power)
      by_coefficient[i].add(projection_[i % grid_.stride()][power],
                            by_cubic[i / grid_.stride() * 4 + power]);
  }
  return by_coefficient;
}

}  // namespace coarea::detail
