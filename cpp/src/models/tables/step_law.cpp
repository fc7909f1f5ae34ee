#include "models/tables/step_law.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {
namespace {

/// A step's deviation of x is held under this, smoothly. A price where that binds is about to be
/// absorbed, and collapses within a few steps all the same.
constexpr double widest_step = 1;
// The spacing of the nodes is in units of the step's normal.
constexpr double least_spacing = 0.2;
constexpr double least_nodes = 32;
constexpr double nodes_per_knot = 1.5;

Taped capped_deviation(const Taped& variance, double cap) {
  const double ratio = variance.value / (cap * cap);
  const double power = ratio * ratio * ratio * ratio;
  const double value = std::sqrt(variance.value / std::sqrt(std::sqrt(1 + power)));
  return variance.mapped(value, value / (2 * variance.value * (1 + power)));
}

/// Fine enough for every knot, since a quote's vega is as narrow as that.
double node_spacing(const LocalSurface& surface, const std::vector<Overlap>& overlaps,
                    const Range& range, std::size_t most_nodes, double cap) {
  std::vector<double> shifts;
  shifts.reserve(overlaps.size());
  for (const Overlap& overlap : overlaps)
    shifts.push_back(surface.log_reference(surface.pieces[overlap.piece].expiry));
  const auto deviation = [&](double x) {
    double variance = 0;
    for (std::size_t i = 0; i < overlaps.size(); ++i) {
      const Piece& piece = surface.pieces[overlaps[i].piece];
      variance +=
          overlaps[i].length.value * std::exp(2 * piece.basis.value(piece.log_vol, x + shifts[i]));
    }
    return capped_deviation(variance, cap).value;
  };
  constexpr int samples = 128;
  const double gap = (range.high - range.low) / samples;
  double length = 0;
  double spacing = 1e300;
  double before = deviation(range.low);
  for (int i = 1; i <= samples; ++i) {
    const double here = deviation(range.low + i * gap);
    length += 2 * gap / (before + here);
    spacing = std::min({spacing, 0.3 / here, 0.1 * gap / (std::abs(here - before) + 1e-300)});
    before = here;
  }
  const auto& knots = surface.pieces[overlaps.back().piece].basis.knots();
  for (std::size_t i = 1; i + 1 < knots.size(); ++i) {
    const double x = knots[i] - shifts.back();
    if (x < range.low || x > range.high) continue;
    spacing =
        std::min(spacing, (knots[i + 1] - knots[i - 1]) / (2 * nodes_per_knot * deviation(x)));
  }
  return std::max({std::min(spacing, length / least_nodes), least_spacing,
                   length / static_cast<double>(most_nodes)});
}

/// log E[exp(sign × values)] around each node, with the values straight beyond their ends.
std::vector<Taped> log_expectations(const std::vector<Taped>& values, double sign,
                                    const std::vector<double>& weights) {
  const std::size_t half = weights.size() / 2;
  const std::size_t last = values.size() - 1;
  std::vector<Taped> terms;
  terms.reserve(values.size() + 2 * half);
  const auto beyond = [&](std::size_t end, std::size_t inner, std::size_t nodes) {
    const auto far = static_cast<double>(nodes);
    terms.push_back(
        exp(weighted_sum({sign * (1 + far), -sign * far}, {values[end], values[inner]})));
  };
  for (std::size_t i = half; i > 0; --i) beyond(0, 1, i);
  for (const Taped& value : values) terms.push_back(exp(sign * value));
  for (std::size_t i = 1; i <= half; ++i) beyond(last, last - 1, i);
  std::vector<Taped> out;
  out.reserve(values.size());
  for (std::size_t i = 0; i <= last; ++i)
    out.push_back(log(weighted_sum(weights.data(), &terms[i], weights.size())));
  return out;
}

/// x and log a at equal spacings of Lamperti's coordinate, by Runge and Kutta's classical rule.
struct Lamperti {
  std::vector<Taped> x;
  std::vector<Taped> log_slope;
  double widest = 0;
};

Lamperti lamperti(AssetMarket& market, const std::vector<Overlap>& overlaps, const Range& range,
                  double spacing, std::size_t most_nodes, double cap) {
  const auto deviation = [&](const Taped& x) {
    return capped_deviation(step_variance(market, overlaps, x), cap);
  };
  Lamperti out;
  for (const double h : {-spacing, spacing}) {
    std::reverse(out.x.begin(), out.x.end());
    std::reverse(out.log_slope.begin(), out.log_slope.end());
    Taped x = range.start;
    for (std::size_t i = 0;; ++i) {
      const Taped first = deviation(x);
      if (i > 0 || h < 0) {
        out.x.push_back(x);
        out.log_slope.push_back(x + log(first));
        out.widest = std::max(out.widest, first.value);
      }
      if (i >= 4 && (x.value < range.low || x.value > range.high || i > 2 * most_nodes)) break;
      const Taped second = deviation(x + (h / 2) * first);
      const Taped third = deviation(x + (h / 2) * second);
      const Taped fourth = deviation(x + h * third);
      x = weighted_sum({1, h / 6, h / 3, h / 3, h / 6}, {x, first, second, third, fourth});
    }
  }
  return out;
}

/// The state y at Lamperti's nodes: the integral of ã / a.
std::vector<Taped> states(const Lamperti& nodes, double spacing) {
  const auto weights = normal_weights(spacing * std::sqrt(2.0), nodes.widest - 0.75);
  const auto mean = log_expectations(nodes.log_slope, 1, weights);
  const auto mean_inverse = log_expectations(nodes.log_slope, -1, weights);
  std::vector<Taped> rate;
  rate.reserve(mean.size());
  for (std::size_t i = 0; i < mean.size(); ++i)
    rate.push_back(
        exp(weighted_sum({0.5, -0.5, -1}, {mean[i], mean_inverse[i], nodes.log_slope[i]})));
  std::vector<Taped> y{0.0};
  for (std::size_t i = 0; i + 1 < rate.size(); ++i) {
    const Taped& below = rate[i == 0 ? 0 : i - 1];
    const Taped& above = rate[std::min(i + 2, rate.size() - 1)];
    // Of fourth order, unless that would come near to falling.
    const bool smooth = below.value + above.value < 7 * (rate[i].value + rate[i + 1].value);
    const double outer = smooth ? -spacing / 24 : 0;
    const double inner = smooth ? spacing / 2 - outer : spacing / 4;
    y.push_back(weighted_sum({1, outer, inner, inner, outer},
                             {y.back(), below, rate[i], rate[i + 1], above}));
  }
  return y;
}

}  // namespace

Taped step_variance(AssetMarket& market, const std::vector<Overlap>& overlaps, const Taped& x) {
  Taped sum = overlaps[0].length * market.variance_rate(overlaps[0].piece, x);
  for (std::size_t i = 1; i < overlaps.size(); ++i)
    sum = sum + overlaps[i].length * market.variance_rate(overlaps[i].piece, x);
  return sum;
}

StepLaw step_law(AssetMarket& market, const std::vector<Overlap>& overlaps, const Range& range,
                 const Limits& limits) {
  if (!market.surface().has_smile()) {
    const Taped variance = step_variance(market, overlaps, 0.0);
    const Taped deviation = sqrt(variance);
    const double width = 1 / deviation.value;
    const Taped top = range.start + width * deviation;
    return {Cubic(0, width, {range.start + 0.5 * variance, top + 0.5 * variance}),
            Cubic(0, width, {range.start, top})};
  }
  double length = 0;
  for (const Overlap& overlap : overlaps) length += overlap.length.value;
  const double cap = std::min(widest_step, limits.vol * std::sqrt(length));
  const double spacing = node_spacing(market.surface(), overlaps, range, limits.nodes, cap);
  Lamperti nodes =
      lamperti(market, overlaps, range, spacing, limits.nodes, std::min(cap, 0.7 / spacing));
  const Cubic state(0, 1, states(nodes, spacing));
  const Cubic x(0, 1, std::move(nodes.x));
  // Nodes stay beside the start as the inputs move, so that the tables' errors move little.
  const Taped centre = state.at(x.inverse(range.start).value);
  const double first = -std::round(centre.value / spacing) * spacing;
  const auto count = static_cast<std::size_t>(state.values().back().value / spacing) + 2;
  std::vector<Taped> end;
  end.reserve(count);
  for (std::size_t i = 0; i < count; ++i)
    end.push_back(x.at(state.inverse(centre + (first + spacing * static_cast<double>(i)))));
  auto start = log_expectations(end, 1, normal_weights(spacing, nodes.widest));
  if (market.surface().reference == LocalSurface::Reference::spot) {
    // Half the growth comes before the diffusion, and half after it.
    Taped half;
    for (const auto& [piece, length] : overlaps) {
      const double from = piece == 0 ? 0 : market.surface().pieces[piece - 1].end;
      const double to = market.surface().pieces[piece].end;
      half =
          half + (0.5 / (to - from)) * length * (market.log_growth(to) - market.log_growth(from));
    }
    for (Taped& value : start) value = value - half;
    for (Taped& value : end) value = value + half;
  }
  return {Cubic(first, spacing, std::move(start)), Cubic(first, spacing, std::move(end))};
}

}  // namespace coarea::detail
