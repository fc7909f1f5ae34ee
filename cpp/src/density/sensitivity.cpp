#include "coarea/sensitivity.hpp"

#include <algorithm>
#include <numeric>

#include "density/function_range.hpp"
#include "density/plan.hpp"
#include "density/simulation.hpp"

namespace coarea::detail::fibres {
namespace {

enum class Quantity { expectation, sensitivity, conditional };

/// Each sample's row holds, for each threshold, the term for g = 1 and then those for g.
struct Layout {
  std::size_t thresholds;
  std::size_t group;

  [[nodiscard]] std::size_t at(std::size_t sample, std::size_t threshold) const {
    return (sample * thresholds + threshold) * group;
  }
};

// ν: g at each crossing, times the crossing's weight.
void add_crossings(const Bundle& bundle, const Crossings& crossings, const Function& g,
                   const Layout& layout, Vector& rows) {
  const Vector weights = crossings.weights(bundle);
  NodeList live;
  for (std::size_t n = 0; n < weights.size() && g.width() > 0; ++n) {
    if (weights[n] != 0) live.add(crossings.nodes.index[n], crossings.nodes.t[n]);
  }
  const Vector values = bundle.evaluate_g(g, live.view());
  for (std::size_t n = 0, next = 0; n < weights.size(); ++n) {
    if (weights[n] == 0) continue;
    double* row = &rows[layout.at(crossings.nodes.index[n], crossings.threshold[n])];
    row[0] += weights[n];
    for (std::size_t c = 1; c < layout.group; ++c) row[c] += weights[n] * values[next++];
  }
}

/// The pieces from `first` up to `end`, on which h is at most one threshold.
struct Span {
  std::size_t threshold;
  std::size_t first;
  std::size_t end;
};

// Cuts fibre i at its crossings, which start at `next`, and adds the pieces that are needed.
void cut(const Crossings& crossings, std::size_t i, std::size_t thresholds, std::size_t& next,
         Pieces& pieces, std::vector<Span>& spans) {
  const NodeList& nodes = crossings.nodes;
  Vector cuts{-infinity, infinity};
  for (std::size_t n = next; n < nodes.size() && nodes.index[n] == i; ++n)
    cuts.push_back(nodes.t[n]);
  std::sort(cuts.begin(), cuts.end());
  const std::size_t base = pieces.index.size();
  std::size_t lowest = cuts.size();
  std::size_t highest = 0;
  for (std::size_t k = 0; k < thresholds; ++k) {
    bool inside = crossings.starts_inside[i * thresholds + k];
    for (std::size_t from = 0; from + 1 < cuts.size(); inside = !inside) {
      std::size_t to = cuts.size() - 1;
      if (next < nodes.size() && nodes.index[next] == i && crossings.threshold[next] == k) {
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
void add_integrals(const Bundle& bundle, const Crossings& crossings, const Function& g,
                   const Layout& layout, Vector& rows) {
  Pieces pieces;
  std::vector<Span> spans;
  for (std::size_t i = 0, next = 0; i < bundle.points().count; ++i) {
    cut(crossings, i, layout.thresholds, next, pieces, spans);
  }
  // Sums from each end of a fibre, so that neither tail is a difference of large numbers.
  const std::size_t count = pieces.index.size();
  const std::size_t group = layout.group;
  const auto joined = [&](std::size_t p) {
    return p > 0 && p < count && pieces.index[p - 1] == pieces.index[p];
  };
  Vector up_to = bundle.integrate(pieces, g);
  Vector down_to = up_to;
  for (std::size_t p = 1; p < count; ++p) {
    const std::size_t q = count - p;
    for (std::size_t c = 0; c < group; ++c) {
      if (joined(p)) up_to[p * group + c] += up_to[(p - 1) * group + c];
      if (joined(q)) down_to[(q - 1) * group + c] += down_to[q * group + c];
    }
  }
  for (const auto& [threshold, first, end] : spans) {
    double* row = &rows[layout.at(pieces.index[first], threshold)];
    const bool upwards = up_to[(end - 1) * group] <= down_to[first * group];
    for (std::size_t c = 0; c < group; ++c) {
      row[c] += upwards ? up_to[(end - 1) * group + c] -
                              (joined(first) ? up_to[(first - 1) * group + c] : 0)
                        : down_to[first * group + c] - (joined(end) ? down_to[end * group + c] : 0);
    }
  }
}

Estimate ratio(const Moments& top, const Moments& bottom, double cross) {
  const double value = top.mean / bottom.mean;
  const double residual = top.m2 - 2 * value * cross + value * value * bottom.m2;
  const double variance = std::max(residual, 0.0) / (top.count * (top.count - 1));
  return {value, std::sqrt(variance) / bottom.mean, top.count - 1};
}

class Estimator {
 public:
  Estimator(Quantity quantity, const Law& law, const Function& h, const Function& g,
            const char* name)
      : quantity_(quantity), law_(law.distribution()), h_(h), g_(g), name_(name) {}

  DensityEstimate run(const Vector& thresholds, const Mapping& mapping, const Sampling& sampling) {
    check(thresholds, sampling);
    const Plan plan =
        make_plan(law_, h_, thresholds, mapping, quantity_ != Quantity::expectation, sampling.poll);
    result_.warnings = plan.warnings;
    result_.values.resize(thresholds.size() * width());
    for (const Plan::Part& part : plan.parts) {
      Vector levels;
      for (const std::size_t k : part.thresholds) levels.push_back(thresholds[k]);
      const Tally total = simulate_part(part.route, levels, sampling);
      for (std::size_t k = 0; k < levels.size(); ++k) {
        report(total, k, levels[k], part.route, &result_.values[part.thresholds[k] * width()]);
      }
      warn(total.notes, sampling.paths);
      result_.fibre += (result_.fibre.empty() ? "" : " and ") + part.route.fibre.name;
    }
    warn_at(atoms_, "h equals the threshold with positive probability, so there is no derivative");
    warn_at(unreached_,
            "no fibre reached the threshold, so the estimate is 0 with no error bar: either h "
            "cannot take that value, or it is too rare for this mapping and number of paths");
    warn_at(rare_,
            "a handful of samples carry the estimate, so its error bar is unreliable and its "
            "variance may be infinite: use more paths or another mapping");
    return result_;
  }

 private:
  [[nodiscard]] std::size_t width() const { return std::max<std::size_t>(g_.width(), 1); }

  void check(const Vector& thresholds, const Sampling& sampling) const {
    require_paths(sampling.paths);
    require_size("the number of components of h", h_.width(), 1);
    if (quantity_ == Quantity::conditional)
      require_size("the number of components of g", g_.width());
    require_size(("the size of " + name_).c_str(), thresholds.size());
    require_size(("the size of " + name_ + " times that of g").c_str(), thresholds.size() * width(),
                 max_outputs);
    for (const double level : thresholds) require_finite(name_.c_str(), level);
  }

  [[nodiscard]] Tally simulate_part(const Route& route, const Vector& levels,
                                    const Sampling& sampling) const {
    const Layout layout{levels.size(), 1 + g_.width()};
    const bool integrates = quantity_ == Quantity::expectation;
    const std::size_t nodes = route.searches() ? 2 * static_cast<std::size_t>(route.resolution) : 0;
    const std::size_t work = (levels.size() * (integrates || route.searches() ? 8 : 2) + nodes) *
                             (law_.dim + layout.group + 16);
    return simulate(law_, sampling, work, [&](const Samples& samples) {
      Tally tally;
      const Bundle bundle(law_, route.fibre, samples, tally.notes);
      const Crossings crossings = find_crossings(bundle, route, h_, levels, !integrates);
      Vector rows(layout.at(samples.x.count, 0));
      (integrates ? add_integrals : add_crossings)(bundle, crossings, g_, layout, rows);
      if (quantity_ == Quantity::conditional) tally.group = layout.group;
      tally.read(rows, samples.x.count);
      return tally;
    });
  }

  void report(const Tally& total, std::size_t k, double level, const Route& route, Estimate* out) {
    const std::size_t first = k * (1 + g_.width());
    const Moments& weight = total.columns[first];
    const bool conditional = quantity_ == Quantity::conditional;
    // Below this the squares underflow, and the error bar with them.
    if (weight.mean < 1e-150) {
      if (conditional)
        refuse(name_, "a value where h has a positive density that the samples reach", level);
      const Interval range = range_of(h_, law_);
      if (level > range.lower && level < range.upper) unreached_.push_back(level);
    }
    if (quantity_ != Quantity::expectation && total.notes.has_plateau(level))
      atoms_.push_back(level);
    bool rare = conditional && unreliable(weight);
    for (std::size_t c = 0; c < width(); ++c) {
      const std::size_t column = first + c + (g_.width() > 0 ? 1 : 0);
      const Moments& moments = total.columns[column];
      Estimate estimate =
          conditional ? ratio(moments, weight, total.cross[column]) : moments.estimate();
      // Where the fibres leave no variance, rounding and differencing are the error.
      const double precision = route.searches() ? 1e-9 : 1e-11;
      estimate.standard_error = std::hypot(estimate.standard_error, precision * estimate.value);
      out[c] = finite(estimate);
      rare = rare || unreliable(moments);
    }
    if (rare) rare_.push_back(level);
  }

  void warn(const Notes& notes, std::uint64_t paths) {
    if (notes.unconverged > 0) result_.warnings.push_back(notes.unconverged_warning());
    if (notes.irregular > paths / 2000) {
      result_.warnings.push_back(
          "roots of h were missed or had no slope on " + std::to_string(notes.irregular) +
          " fibres, so the estimate may be biased: use a mapping along which h is monotone");
    }
    if (quantity_ != Quantity::expectation && notes.plateaus_vary()) {
      result_.warnings.emplace_back(
          "h is flat along part of some fibres, so the estimate is biased: use a mapping along "
          "which h always moves");
    }
  }

  void warn_at(const Vector& levels, const std::string& what) {
    if (levels.empty()) return;
    const std::string more =
        levels.size() > 1 ? " and " + std::to_string(levels.size() - 1) + " more" : "";
    result_.warnings.push_back("at threshold " + text(levels[0]) + more + ", " + what);
  }

  Quantity quantity_;
  const Distribution& law_;
  const Function& h_;
  const Function& g_;
  std::string name_;  // of the thresholds, as the caller knows them
  DensityEstimate result_;
  Vector atoms_, unreached_, rare_;
};

}  // namespace
}  // namespace coarea::detail::fibres

namespace coarea {

using detail::fibres::Estimator;
using detail::fibres::Quantity;

DensityEstimate expectation(const Law& law, const Function& h, const std::vector<double>& threshold,
                            const Function& g, const Mapping& mapping, const Sampling& sampling) {
  return Estimator(Quantity::expectation, law, h, g, "threshold").run(threshold, mapping, sampling);
}

DensityEstimate sensitivity(const Law& law, const Function& h, const std::vector<double>& threshold,
                            const Function& g, const Mapping& mapping, const Sampling& sampling) {
  return Estimator(Quantity::sensitivity, law, h, g, "threshold").run(threshold, mapping, sampling);
}

DensityEstimate density(const Law& law, const Function& h, const std::vector<double>& at,
                        const Mapping& mapping, const Sampling& sampling) {
  return Estimator(Quantity::sensitivity, law, h, {}, "at").run(at, mapping, sampling);
}

DensityEstimate conditional_expectation(const Law& law, const Function& h,
                                        const std::vector<double>& at, const Function& g,
                                        const Mapping& mapping, const Sampling& sampling) {
  return Estimator(Quantity::conditional, law, h, g, "at").run(at, mapping, sampling);
}

}  // namespace coarea
