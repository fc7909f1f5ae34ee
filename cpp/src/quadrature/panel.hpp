// One application of the 21-point Kronrod rule and the 10-point Gauss rule inside it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

namespace coarea::detail::quadrature {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The rule's nodes, and a lookout of no weight just inside each end.
inline constexpr std::size_t panel_nodes = 23;
using Row = std::array<double, panel_nodes>;

constexpr Row mirrored(const std::array<double, 12>& half, double sign) {
  Row row{};
  for (std::size_t j = 0; j < half.size(); ++j) {
    row[j] = sign * half[j];
    row[panel_nodes - 1 - j] = half[j];
  }
  return row;
}

// The values of QUADPACK's rule (Piessens et al., 1983).
inline constexpr Row abscissae =
    mirrored({1 - 1e-10, 0.9956571630258081, 0.9739065285171717, 0.9301574913557082,
              0.8650633666889845, 0.7808177265864169, 0.6794095682990244, 0.5627571346686047,
              0.4333953941292472, 0.2943928627014602, 0.14887433898163122, 0},
             -1);
inline constexpr Row kronrod_weights =
    mirrored({0, 0.011694638867371874, 0.032558162307964725, 0.054755896574351995,
              0.07503967481091996, 0.0931254545836976, 0.10938715880229764, 0.12349197626206584,
              0.13470921731147334, 0.14277593857706009, 0.14773910490133849, 0.1494455540029169},
             1);
inline constexpr Row gauss_weights =
    mirrored({0, 0, 0.06667134430868814, 0, 0.1494513491505806, 0, 0.21908636251598204, 0,
              0.26926671930999635, 0, 0.29552422471475287, 0},
             1);

/// An interval of one integral. A long one is stretched, t = a + stretch v / (1 - v), so that its
/// nodes crowd at the end nearer the peak: `a` if stretch > 0, `b` if stretch < 0.
struct Panel {
  std::size_t owner;
  double a;
  double b;
  double stretch;

  static Panel between(std::size_t owner, double a, double b, double stretch) {
    return {owner, a, b, b - a > 4 * std::abs(stretch) ? stretch : 0};
  }

  /// The nodes in increasing order, and dt/du at each, for u in [-1, 1].
  void place(double* t, double* jacobian) const {
    if (stretch == 0) {
      const double half = 0.5 * b - 0.5 * a;
      for (std::size_t j = 0; j < panel_nodes; ++j) {
        t[j] = a + half * (1 + abscissae[j]);
        jacobian[j] = half;
      }
      return;
    }
    const double half = 0.5 / (1 + std::abs(stretch) / (b - a));
    for (std::size_t j = 0; j < panel_nodes; ++j) {
      // The far lookout would be absurdly far away, so it repeats its neighbour.
      const double v = half * (1 + abscissae[std::min(j, panel_nodes - 2)]);
      const double inverse = 1 / (1 - v);
      const std::size_t slot = stretch > 0 ? j : panel_nodes - 1 - j;
      t[slot] = (stretch > 0 ? a : b) + stretch * v * inverse;
      jacobian[slot] = half * std::abs(stretch) * inverse * inverse;
    }
  }

  /// A tail is not followed so far that it could underflow and seem to have converged.
  [[nodiscard]] bool divisible(double width) const {
    if (stretch != 0) return std::abs(stretch) < 1e100 * width;
    return b - a > 1e-13 * std::max(std::abs(a), std::abs(b)) + 1e-290;
  }
};

struct Sum {
  double value = 0;
  double magnitude = 0;
  double error = 0;
};

/// The rule on values that already include dt/du, with QUADPACK's error estimate.
inline Sum apply_rule(const Row& y) {
  double kronrod = 0;
  double gauss = 0;
  double magnitude = 0;
  for (std::size_t j = 1; j + 1 < panel_nodes; ++j) {
    kronrod += kronrod_weights[j] * y[j];
    gauss += gauss_weights[j] * y[j];
    magnitude += kronrod_weights[j] * std::abs(y[j]);
  }
  double variation = 0;
  for (std::size_t j = 1; j + 1 < panel_nodes; ++j) {
    variation += kronrod_weights[j] * std::abs(y[j] - 0.5 * kronrod);
  }
  if (variation == 0) return {kronrod, magnitude, 0};
  const double ratio = std::min(200 * std::abs(kronrod - gauss) / variation, 1.0);
  return {kronrod, magnitude, variation * ratio * std::sqrt(ratio)};
}

/// The log of the mass that a peak too narrow for the nodes may hold, or -inf if there is none.
/// A parabola through the logs gives its height.
inline double log_hidden_mass(const double* t, const double* log_f) {
  constexpr double steep = 6;
  constexpr std::size_t last = panel_nodes - 1;
  double hidden = -infinity;
  const auto consider = [&](double height, double gap) {
    hidden = std::max(hidden, height + std::log(gap));
  };
  if (log_f[0] - log_f[1] > steep) consider(log_f[0], t[1] - t[0]);
  if (log_f[last] - log_f[last - 1] > steep) consider(log_f[last], t[last] - t[last - 1]);
  for (std::size_t j = 1; j < last; ++j) {
    const double rise = log_f[j] - log_f[j - 1];
    const double fall = log_f[j] - log_f[j + 1];
    if (!(rise > 0 && fall > 0 && rise + fall > steep && rise + fall < infinity)) continue;
    const double left = t[j] - t[j - 1];
    const double right = t[j + 1] - t[j];
    const double bend = (rise / left + fall / right) / (left + right);
    const double slope = rise / left - bend * left;
    // A neighbour may lie under another peak and flatten the parabola, hence the margin.
    consider(log_f[j] + slope * slope / (4 * bend) + 4 * (rise + fall), left + right);
  }
  return hidden;
}

/// Whether a function's value at `at` is further from the chord between its neighbouring nodes
/// than the curvature around them allows. `values` has a row of `width` for each of `count` nodes.
inline bool contradicts(double at, const double* known, const double* t, const double* values,
                        std::size_t count, std::size_t width) {
  if (count < 4 || !(at > t[0] && at < t[count - 1])) return false;
  const auto right = static_cast<std::size_t>(std::upper_bound(t, t + count, at) - t);
  const std::size_t left = right - 1;
  for (std::size_t c = 0; c < width; ++c) {
    const auto g = [&](std::size_t j) { return values[j * width + c]; };
    const auto slope = [&](std::size_t j) { return (g(j + 1) - g(j)) / (t[j + 1] - t[j]); };
    const auto bend = [&](std::size_t middle) {
      const std::size_t j = std::clamp<std::size_t>(middle, 1, count - 2);
      return std::abs(slope(j) - slope(j - 1)) / (t[j + 1] - t[j - 1]);
    };
    const double allowed = 4 * (bend(left) + bend(right)) * (at - t[left]) * (t[right] - at) +
                           1e-4 * (std::abs(g(left)) + std::abs(g(right)));
    if (std::abs(known[c] - g(left) - slope(left) * (at - t[left])) > allowed) return true;
  }
  return false;
}

/// Neighbouring points inside and outside the support.
struct Edge {
  double inside = 0;
  double outside = 0;
  double log_inside = -infinity;
  bool undefined_outside = false;
};

/// What a panel's nodes showed. Its sums are in units of exp(top).
struct Reading {
  double top = -infinity;
  double log_hidden = -infinity;
  double first = infinity;
  double last = -infinity;
  double cut = 0.5;  // where to divide, as a share of the length
  bool saw_nan = false;
  bool overlooked = false;
  Edge edge;
};

/// Looks over a panel's values, and sets those that are not finite to -inf.
inline Reading inspect(const Panel& panel, const double* t, double* log_f) {
  constexpr std::size_t last = panel_nodes - 1;
  Reading reading;
  double check = 0;
  for (std::size_t j = 0; j <= last; ++j) check += log_f[j];
  if (std::isfinite(check)) {
    reading.first = panel.a;
    reading.last = panel.b;
  } else {
    for (std::size_t j = 0; j <= last; ++j) {
      reading.saw_nan = reading.saw_nan || std::isnan(log_f[j]);
      if (!std::isfinite(log_f[j])) continue;
      reading.first = std::min(reading.first, j == 0 ? panel.a : t[j]);
      reading.last = j == last ? panel.b : t[j];
      for (const std::size_t k : {j - 1, j + 1}) {
        if (k <= last && !std::isfinite(log_f[k]) && log_f[j] > reading.edge.log_inside) {
          reading.edge = {t[j], t[k], log_f[j], std::isnan(log_f[k])};
        }
      }
    }
    std::replace_if(
        log_f, log_f + panel_nodes, [](double v) { return !std::isfinite(v); }, -infinity);
  }
  reading.top = *std::max_element(log_f + 1, log_f + last);
  reading.log_hidden = log_hidden_mass(t, log_f);
  // A singularity or a steep fall at one end is approached faster than by halving.
  if (log_f[0] > reading.top + 1) reading.cut = 0.125;
  if (log_f[last] > reading.top + 1) reading.cut = 0.875;
  return reading;
}

}  // namespace coarea::detail::quadrature
