#include "density/thresholds/roots.hpp"

#include <algorithm>

#include "quadrature/roots.hpp"

namespace coarea::detail::fibres {
namespace {

using quadrature::Probe;

/// Splits each line at the turning points of h, and finds the roots on each monotone part.
class Scan {
 public:
  Scan(const Bundle& bundle, const Function& h, int resolution)
      : bundle_(bundle), h_(h), probes_(bundle.points().count), turns_(probes_.size()) {
    read_grid(resolution);
    find_turns();
  }

  /// A sample is a random point of its fibre, so it tests the grid where the mass is.
  void compare_with(const Reals& own) const {
    for (std::size_t i = 0; i < probes_.size(); ++i) {
      const auto right = std::find_if(probes_[i].begin(), probes_[i].end(),
                                      [](const Probe& probe) { return probe.t > 0; });
      if (right == probes_[i].begin() || right == probes_[i].end()) continue;
      const Probe left = *(right - 1);
      const double slack = 1e-9 * (std::abs(left.value) + std::abs(right->value));
      if (own[i] < std::min(left.value, right->value) - slack ||
          own[i] > std::max(left.value, right->value) + slack) {
        ++bundle_.notes().irregular;
      }
      for (const Probe& probe : {left, *right}) {
        if (probe.value == own[i] && std::abs(probe.t) > 1e-3 * width(i)) {
          bundle_.notes().add_plateau(own[i]);
        }
      }
    }
  }

  [[nodiscard]] Roots cross(const Reals& thresholds, bool with_slopes) const {
    Roots found;
    std::vector<quadrature::RootSearch> searches;
    for (std::size_t i = 0; i < probes_.size(); ++i) {
      const std::vector<Probe>& probes = probes_[i];
      for (std::size_t k = 0; k < thresholds.size(); ++k) {
        const double level = thresholds[k];
        found.starts_inside.push_back(!probes.empty() && probes[0].value <= level);
        for (std::size_t j = 1; j < probes.size(); ++j) {
          if ((probes[j - 1].value <= level) == (probes[j].value <= level)) continue;
          searches.emplace_back(i, probes[j - 1], probes[j], level, 1e-13 * width(i));
          found.threshold.push_back(k);
        }
      }
    }
    search(searches);
    for (const auto& done : searches) found.nodes.add(done.index, done.root());
    if (with_slopes) found.slope = slopes(found.nodes);
    return found;
  }

  /// The roots say on which side of each threshold the sample itself lies, at t = 0. If they are
  /// wrong, a pair was missed.
  void check_sides(const Roots& roots, const Reals& own, const Reals& thresholds) const {
    std::vector<bool> inside = roots.starts_inside;
    for (std::size_t n = 0; n < roots.nodes.size(); ++n) {
      if (roots.nodes.t[n] < 0)
        inside[roots.nodes.index[n] * thresholds.size() + roots.threshold[n]].flip();
    }
    for (std::size_t i = 0; i < probes_.size(); ++i) {
      if (probes_[i].empty() || probes_[i].front().t > 0 || probes_[i].back().t < 0) continue;
      bool wrong = false;
      for (std::size_t k = 0; k < thresholds.size(); ++k) {
        const double excess = own[i] - thresholds[k];
        wrong = wrong || (inside[i * thresholds.size() + k] != (excess <= 0) &&
                          std::abs(excess) > 1e-12 * std::abs(own[i]));
      }
      if (wrong) ++bundle_.notes().misplaced;
    }
  }

 private:
  [[nodiscard]] double width(std::size_t i) const { return bundle_.range(i).width; }

  template <class Search>
  void search(std::vector<Search>& searches) const {
    bundle_.notes().irregular += quadrature::search_all(
        searches, [&](const Nodes& nodes) { return bundle_.evaluate(h_, nodes); });
  }

  // Even steps through the bulk, then ever longer ones; in widths from the centre.
  static Reals offsets(int resolution) {
    if (resolution == Route::sparse) return {-1e16, -1e4, -20, -6, -2.5, 0, 2.5, 6, 20, 1e4, 1e16};
    Reals side;
    for (int j = 1; j <= 4 * resolution; ++j) side.push_back(static_cast<double>(j) / resolution);
    for (const double far : {4.5, 5.0, 6.0, 8.0, 12.0, 20.0, 40.0, 300.0, 1e4, 1e8, 1e16}) {
      side.push_back(far);
    }
    Reals both{0};
    for (const double offset : side) both.insert(both.end(), {-offset, offset});
    std::sort(both.begin(), both.end());
    return both;
  }

  void read_grid(int resolution) {
    const Reals steps = offsets(resolution);
    NodeList grid;
    for (std::size_t i = 0; i < probes_.size(); ++i) {
      const auto [lower, upper, peak, scale] = bundle_.range(i);
      if (!(lower < upper)) continue;
      const double centre =
          bundle_.closed_form() ? peak : bundle_.fibration().centre(bundle_.points()[i]);
      const double unit = std::min(scale, (upper - lower) / 2);
      // Two nodes at each end of the support show which way h leaves it.
      for (const double inset : {1e-11, 1e-4}) {
        if (lower > -infinity) grid.add(i, lower + inset * unit);
      }
      for (const double step : steps) {
        const double t = centre + step * unit;
        if (t > lower + 2e-4 * unit && t < upper - 2e-4 * unit) grid.add(i, t);
      }
      for (const double inset : {1e-4, 1e-11}) {
        if (upper < infinity) grid.add(i, upper - inset * unit);
      }
    }
    const Reals values = bundle_.evaluate(h_, grid.view());
    NodeList undefined;
    for (auto& probes : probes_) probes.reserve(steps.size() + 4);
    for (std::size_t n = 0; n < grid.size(); ++n) {
      if (std::isfinite(values[n])) {
        probes_[grid.index[n]].push_back({grid.t[n], values[n]});
      } else {
        undefined.add(grid.index[n], grid.t[n]);
      }
    }
    const Reals densities = bundle_.density(undefined.view());
    for (std::size_t n = 0; n < undefined.size(); ++n) {
      if (densities[n] * width(undefined.index[n]) > 1e-9) {
        throw Undefined(
            "h must be finite wherever the law has a density, got NaN or inf along the " +
            bundle_.fibration().name + " fibre of a sample");
      }
    }
  }

  void find_turns() {
    std::vector<quadrature::TurnSearch> searches;
    for (std::size_t i = 0; i < probes_.size(); ++i) {
      const std::vector<Probe>& probes = probes_[i];
      for (std::size_t j = 1; j + 1 < probes.size(); ++j) {
        const double rise = probes[j].value - probes[j - 1].value;
        const double fall = probes[j].value - probes[j + 1].value;
        const bool turns = (rise > 0 && fall >= 0) || (rise < 0 && fall <= 0);
        const bool plateau =
            fall == 0 && (j + 2 == probes.size() || probes[j + 2].value == probes[j].value);
        if (turns && !plateau && std::abs(rise + fall) > 1e-13 * std::abs(probes[j].value)) {
          searches.emplace_back(i, probes[j - 1], probes[j], probes[j + 1]);
        }
      }
    }
    search(searches);
    for (const auto& done : searches) {
      std::vector<Probe>& probes = probes_[done.index];
      const auto later = [&](const Probe& probe) { return probe.t > done.best.t; };
      probes.insert(std::find_if(probes.begin(), probes.end(), later), done.best);
      turns_[done.index].push_back(done.best.t);
      if (std::abs(done.best.t) < 3 * width(done.index))
        bundle_.notes().turns.push_back(done.best.value);
    }
  }

  // Central differences over two steps, which stay clear of turning points and of the ends.
  [[nodiscard]] Reals slopes(const NodeList& roots) const {
    NodeList stencil;
    for (std::size_t n = 0; n < roots.size(); ++n) {
      const std::size_t i = roots.index[n];
      const double t = roots.t[n];
      double room = std::min(t - bundle_.range(i).lower, bundle_.range(i).upper - t);
      for (const double turn : turns_[i]) room = std::min(room, 10 * std::abs(t - turn));
      const double step = std::min(1e-5 * (width(i) + std::abs(t)), 0.01 * room);
      for (const double times : {-1, 1, -2, 2}) stencil.add(i, t + times * step);
    }
    const Reals values = bundle_.evaluate(h_, stencil.view());
    Reals found(roots.size());
    for (std::size_t n = 0; n < roots.size(); ++n) {
      const double* h = &values[4 * n];
      const double* t = &stencil.t[4 * n];
      const double narrow = std::abs((h[1] - h[0]) / (t[1] - t[0]));
      const double wide = std::abs((h[3] - h[2]) / (t[3] - t[2]));
      if (!(wide > 0 && wide < 1.9 * narrow)) continue;
      // Across a jump the difference does not grow with the step.
      found[n] = narrow > 1.9 * wide ? infinity : (4 * narrow - wide) / 3;
    }
    return found;
  }

  const Bundle& bundle_;
  const Function& h_;
  std::vector<std::vector<Probe>> probes_;
  std::vector<Reals> turns_;
};

}  // namespace

Reals Roots::weights(const Bundle& bundle) const {
  Reals values = bundle.density(nodes.view());
  for (std::size_t n = 0; n < values.size(); ++n) {
    if (slope[n] == 0 && values[n] * bundle.range(nodes.index[n]).width > 1e-3)
      ++bundle.notes().irregular;
    values[n] = slope[n] == 0 ? 0 : values[n] / slope[n];
  }
  return values;
}

Reals levels(const Function& h, const Points& x) {
  Reals values = values_at(h, x);
  for (const double value : values) {
    if (!std::isfinite(value)) refuse("h", "finite at every sample", value);
  }
  return values;
}

Roots find_roots(const Bundle& bundle, const Route& route, const Function& h,
                 const Reals& thresholds, bool with_slopes) {
  const Reals own = levels(h, bundle.points());
  if (route.searches()) {
    const Scan scan(bundle, h, route.resolution);
    scan.compare_with(own);
    Roots found = scan.cross(thresholds, with_slopes);
    scan.check_sides(found, own, thresholds);
    return found;
  }
  Roots found;
  for (std::size_t i = 0; i < own.size(); ++i) {
    for (std::size_t k = 0; k < thresholds.size(); ++k) {
      const double level = thresholds[k];
      double t = level;
      double slope = 1;
      if (route.fibration.kind == Fibration::Kind::line) {
        t = (level - own[i]) / route.slope;
        slope = route.slope;
      } else if (route.fibration.kind == Fibration::Kind::radial) {
        if (own[i] == 0 || (own[i] < 0) != (level < 0)) {  // h keeps its sign along a ray
          found.starts_inside.push_back(own[i] <= level);
          continue;
        }
        t = std::log(level / own[i]) / route.degree;
        slope = route.degree * level;
      }
      found.starts_inside.push_back(slope > 0);
      found.nodes.add(i, t);
      found.threshold.push_back(k);
      found.slope.push_back(std::abs(slope));
    }
  }
  return found;
}

}  // namespace coarea::detail::fibres
