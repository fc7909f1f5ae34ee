#include "density/thresholds/terms.hpp"

#include <algorithm>

namespace coarea::detail::fibres {
namespace {

/// Each sample's row holds, for each threshold, the term for g = 1 and then those for g.
struct Columns {
  std::size_t thresholds;
  std::size_t group;

  [[nodiscard]] std::size_t at(std::size_t sample, std::size_t threshold) const {
    return (sample * thresholds + threshold) * group;
  }
};

// ν: g at each root, times the root's weight.
void add_roots(const Bundle& bundle, const Roots& roots, const Function& g, const Columns& columns,
               Reals& rows) {
  const Reals weights = roots.weights(bundle);
  NodeList live;
  for (std::size_t n = 0; n < weights.size() && g.width() > 0; ++n) {
    if (weights[n] != 0) live.add(roots.nodes.index[n], roots.nodes.t[n]);
  }
  const Reals values = bundle.evaluate_g(g, live.view());
  for (std::size_t n = 0, next = 0; n < weights.size(); ++n) {
    if (weights[n] == 0) continue;
    double* row = &rows[columns.at(roots.nodes.index[n], roots.threshold[n])];
    row[0] += weights[n];
    for (std::size_t c = 1; c < columns.group; ++c) row[c] += weights[n] * values[next++];
  }
}

/// The pieces from `first` up to `end`, on which h is at most one threshold.
struct Span {
  std::size_t threshold;
  std::size_t first;
  std::size_t end;
};

// Cuts fibre i at its roots, which start at `next`, and adds the pieces that are needed.
void cut(const Roots& roots, std::size_t i, std::size_t thresholds, std::size_t& next,
         Pieces& pieces, std::vector<Span>& spans) {
  const NodeList& nodes = roots.nodes;
  Reals cuts{-infinity, infinity};
  for (std::size_t n = next; n < nodes.size() && nodes.index[n] == i; ++n)
    cuts.push_back(nodes.t[n]);
  std::sort(cuts.begin(), cuts.end());
  const std::size_t base = pieces.index.size();
  std::size_t lowest = cuts.size();
  std::size_t highest = 0;
  for (std::size_t k = 0; k < thresholds; ++k) {
    bool inside = roots.starts_inside[i * thresholds + k];
    for (std::size_t from = 0; from + 1 < cuts.size(); inside = !inside) {
      std::size_t to = cuts.size() - 1;
      if (next < nodes.size() && nodes.index[next] == i && roots.threshold[next] == k) {
        to = static_cast<std::size_t>(std::lower_bound(cuts.begin(), cuts.end(), nodes.t[next++]) -
                                      cuts.begin());
      }
      if (inside && from < to) {
        spans.push_back({k, base + from, base + to});
        lowest = std::min(lowest, from);
        highest = std::max(highest, to);
      }
      from = to;
    }
  }
  for (std::size_t j = 0; j + 1 < cuts.size(); ++j) {
    const bool needed = j >= lowest && j < highest;
    pieces.add(i, cuts[j], cuts[needed ? j + 1 : j]);
  }
}

// w: the integral of g over the parts of each fibre where h ≤ ξ.
void add_integrals(const Bundle& bundle, const Roots& roots, const Function& g,
                   const Columns& columns, Reals& rows) {
  Pieces pieces;
  std::vector<Span> spans;
  for (std::size_t i = 0, next = 0; i < bundle.points().count; ++i) {
    cut(roots, i, columns.thresholds, next, pieces, spans);
  }
  // Sums from each end of a fibre, so that neither tail is a difference of large numbers.
  const std::size_t count = pieces.index.size();
  const std::size_t group = columns.group;
  const auto joined = [&](std::size_t p) {
    return p > 0 && p < count && pieces.index[p - 1] == pieces.index[p];
  };
  Reals up_to = bundle.integrate(pieces, g);
  Reals down_to = up_to;
  for (std::size_t p = 1; p < count; ++p) {
    const std::size_t q = count - p;
    for (std::size_t c = 0; c < group; ++c) {
      if (joined(p)) up_to[p * group + c] += up_to[(p - 1) * group + c];
      if (joined(q)) down_to[(q - 1) * group + c] += down_to[q * group + c];
    }
  }
  for (const auto& [threshold, first, end] : spans) {
    double* row = &rows[columns.at(pieces.index[first], threshold)];
    const bool upwards = up_to[(end - 1) * group] <= down_to[first * group];
    for (std::size_t c = 0; c < group; ++c) {
      row[c] += upwards ? up_to[(end - 1) * group + c] -
                              (joined(first) ? up_to[(first - 1) * group + c] : 0)
                        : down_to[first * group + c] - (joined(end) ? down_to[end * group + c] : 0);
    }
  }
}

Function after_normals(const Law& law, const Function& function) {
  if (function.width() == 0) return {};
  return {[law, function](const Points& z, double* out) {
            function(law.distribution().from_normals(z).view().x, out);
          },
          function.width()};
}

Function after_placing(const Law& law, const Function& function) {
  if (function.width() == 0) return {};
  return {[law, function](const Points& reduced, double* out) {
            function(law.distribution().placed(reduced).view().x, out);
          },
          function.width()};
}

}  // namespace

Problem Problem::with_density(const Mapping& mapping) const {
  if (!law.distribution().singular()) return *this;
  if (mapping.kind != Mapping::Kind::automatic) {
    throw std::invalid_argument(
        "mapping must be automatic for a singular law, which other fibres leave, got another");
  }
  return {law.distribution().reduced(), after_placing(law, h), after_placing(law, g)};
}

Problem Problem::in_normals() const {
  return {spherical(law.distribution().normals), after_normals(law, h), after_normals(law, g)};
}

std::size_t Integrand::work() const {
  const auto scanned = static_cast<std::size_t>(route.searches() ? 2 * route.resolution : 0);
  const auto each = static_cast<std::size_t>(integrates         ? 8 * route.fibration.panels
                                             : route.searches() ? 8
                                                                : 2);
  return (levels.size() * each + scanned) * (problem.law.dim() + group() + 16);
}

Reals Integrand::terms(const Samples& samples, Notes& notes, std::size_t audit_every) const {
  const Bundle bundle(problem.law.distribution(), route.fibration, samples, notes);
  if (integrates || bundle.needs_normaliser())
    bundle.audit(1 + (samples.x.count - 1) / audit_every);
  const Roots roots = find_roots(bundle, route, problem.h, levels, !integrates);
  const Columns columns{levels.size(), group()};
  Reals rows(columns.at(samples.x.count, 0));
  (integrates ? add_integrals : add_roots)(bundle, roots, problem.g, columns, rows);
  return rows;
}

Crossings::Crossings(const Integrand& integrand, const Samples& samples, Notes& notes)
    : levels(integrand.levels.size()),
      bundle(integrand.problem.law.distribution(), integrand.route.fibration, samples, notes),
      roots(find_roots(bundle, integrand.route, integrand.problem.h, integrand.levels, true)),
      by_level_(levels) {
  bundle.audit((samples.x.count + 7) / 8);
  for (std::size_t n = 0; n < roots.nodes.size(); ++n) by_level_[roots.threshold[n]].push_back(n);
}

Reals Crossings::derivatives(const Function& g) const {
  const Columns columns{levels, 1 + g.width()};
  Reals rows(columns.at(bundle.points().count, 0));
  add_roots(bundle, roots, g, columns, rows);
  return rows;
}

Pieces Crossings::region(std::size_t level, bool above) const {
  Pieces pieces;
  auto next = by_level_[level].begin();
  for (std::size_t i = 0; i < bundle.points().count; ++i) {
    bool inside = roots.starts_inside[i * levels + level] != above;
    double from = -infinity;
    for (; next != by_level_[level].end() && roots.nodes.index[*next] == i; ++next) {
      if (inside) pieces.add(i, from, roots.nodes.t[*next]);
      from = roots.nodes.t[*next];
      inside = !inside;
    }
    if (inside) pieces.add(i, from, infinity);
  }
  return pieces;
}

Reals Crossings::masses(std::size_t level, bool above) const {
  const Pieces pieces = region(level, above);
  const Reals each = bundle.integrate(pieces);
  Reals sums(bundle.points().count);
  for (std::size_t p = 0; p < each.size(); ++p) sums[pieces.index[p]] += each[p];
  return sums;
}

}  // namespace coarea::detail::fibres
