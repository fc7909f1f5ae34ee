#include "density/plan.hpp"

#include <algorithm>
#include <exception>
#include <numeric>
#include <optional>
#include <utility>

#include "density/function_range.hpp"
#include "density/pilot.hpp"

namespace coarea::detail::fibres {
namespace {

using Form = Function::Form;

struct Trial {
  Route route;
  /// The weights' squared coefficient of variation, with penalties; infinite if biased.
  double cost = infinity;
};

class Planner {
 public:
  Planner(const Distribution& law, const Function& h, bool derivative)
      : law_(law), h_(h), derivative_(derivative), pilot_(law), own_(levels(h, pilot_.points())) {
    // Not the caller's thresholds, so that an estimate is one smooth function of those.
    for (const double share : {0.03, 0.5, 0.97}) probes_.push_back(quantile(own_, share));
  }

  Plan plan(const Vector& thresholds, const Mapping& mapping) {
    Plan plan;
    if (mapping.kind == Mapping::Kind::automatic) {
      plan.parts = automatic(thresholds);
    } else {
      std::vector<std::size_t> all(thresholds.size());
      std::iota(all.begin(), all.end(), 0);
      plan.parts.push_back({requested(thresholds, mapping), std::move(all)});
    }
    const Fibre& fibre = plan.parts[0].route.fibre;
    if ((law_.user_defined() || fibre.kind == Fibre::Kind::user) && !samples_fit(fibre)) {
      plan.warnings.emplace_back(
          "the samples do not follow the density along their fibres: check that logpdf is the "
          "density of what sample returns, and any mapping's log_jacobian");
    }
    return plan;
  }

 private:
  Route requested(const Vector& thresholds, const Mapping& mapping) {
    if (mapping.kind == Mapping::Kind::user) return user(mapping);
    if (mapping.kind == Mapping::Kind::radial) {
      for (const double level : thresholds) {
        if (level != 0) continue;
        refuse(
            "threshold",
            "non-zero for the radial mapping, which cannot cross h = 0 (use the automatic mapping)",
            level);
      }
      if (const auto route = radial(thresholds)) return *route;
      throw std::invalid_argument(
          "h must be homogeneous for the radial mapping, h(tx) = t^p h(x) for some p > 0 and all "
          "t > 0, got a function that is not: use the automatic or the coordinate mapping");
    }
    if (!mapping.index) return best(coordinates(8), "any one coordinate").route;
    require_within("coordinate", static_cast<double>(*mapping.index), 0,
                   static_cast<double>(law_.dim - 1));
    const Route route = along(Fibre::coordinate(pilot_, *mapping.index));
    return best({route}, route.fibre.name).route;
  }

  std::vector<Plan::Part> automatic(const Vector& thresholds) {
    std::optional<Trial> line;
    const auto best_line = [&]() -> const Trial& {
      if (!line) line = best(lines(), "any line that was tried");
      return *line;
    };
    Trial ray;
    const bool exact_on_lines = law_.ellipse() != nullptr && affine_direction().has_value();
    if (const auto route = exact_on_lines ? std::nullopt : radial(thresholds)) {
      ray = attempt(*route);
    }
    // Near h = 0 a ray's weights grow without bound.
    const auto [least, most] = std::minmax_element(own_.begin(), own_.end());
    if (*least < 0 && *most > 0) ray.cost *= 100;
    bool lines_work = true;
    if (ray.cost > 2 * noise) {
      try {
        if (best_line().cost < 0.8 * ray.cost) ray.cost = infinity;
      } catch (const std::invalid_argument&) {
        if (std::isinf(ray.cost) || !refused_) throw;
        lines_work = false;
      }
    }
    const Interval range = range_of(h_, law_);
    Plan::Part by_ray{ray.route, {}};
    std::vector<std::size_t> rest;
    for (std::size_t k = 0; k < thresholds.size(); ++k) {
      const double level = thresholds[k];
      const bool sign_seen = level > 0 ? *most > 0 : *least < 0;
      const bool reached = sign_seen || !lines_work || level < range.lower || level > range.upper;
      (ray.cost < infinity && level != 0 && reached ? by_ray.thresholds : rest).push_back(k);
    }
    std::vector<Plan::Part> parts;
    if (!by_ray.thresholds.empty()) parts.push_back(std::move(by_ray));
    if (!rest.empty()) parts.push_back({best_line().route, std::move(rest)});
    return parts;
  }

  // h at the point t of each pilot sample's fibre.
  [[nodiscard]] Vector moved(const Fibre& fibre, const Vector& t) const {
    NodeList nodes;
    for (std::size_t i = 0; i < t.size(); ++i) nodes.add(i, t[i]);
    Vector values(t.size());
    fibre.visit(pilot_.points(), nodes.view(),
                [&](const Points& points, std::size_t first) { h_(points, &values[first]); });
    return values;
  }

  [[nodiscard]] std::optional<Route> radial(const Vector& thresholds) const {
    Route route{Fibre::radial(pilot_, Vector(law_.dim)), 1};
    if (h_.form() != Form::callable) return route;
    const auto largest = static_cast<std::size_t>(
        std::max_element(own_.begin(), own_.end(),
                         [](double a, double b) { return std::abs(a) < std::abs(b); }) -
        own_.begin());
    const double size = std::abs(own_[largest]);
    route.degree = std::log(moved(route.fibre, Vector(Pilot::size, 1))[largest] / own_[largest]);
    if (!(route.degree > 1e-6 && route.degree < 100)) return {};
    const auto scales = [&](double t) {
      const Vector values = moved(route.fibre, Vector(Pilot::size, t));
      for (std::size_t i = 0; i < Pilot::size; ++i) {
        const double error = values[i] * std::exp(-route.degree * t) - own_[i];
        if (!(std::abs(error) <= 1e-9 * std::abs(own_[i]) + 1e-12 * size)) return false;
      }
      return true;
    };
    // Homogeneity must hold out to the thresholds, which may lie far from the pilot.
    Vector tests{-3, -0.4, 0.3, 3};
    const auto [low, high] = std::minmax_element(thresholds.begin(), thresholds.end());
    for (const double level : {*low, *high}) {
      if (level != 0)
        tests.push_back(std::clamp(std::log(std::abs(level) / size), -30.0, 30.0) /
                        std::max(route.degree, 1.0));
    }
    if (!std::all_of(tests.begin(), tests.end(), scales)) return {};
    return route;
  }

  [[nodiscard]] Route user(const Mapping& mapping) const {
    for (const double level : own_) {
      require_within("h at a sample, given the mapping's limits,", level, mapping.lower,
                     mapping.upper);
    }
    Route route{Fibre::user(pilot_, mapping, h_)};
    const Vector targets(own_.rbegin(), own_.rend());
    const Vector reached = moved(route.fibre, targets);
    NodeList nodes;
    for (std::size_t i = 0; i < Pilot::size; ++i) {
      nodes.add(i, own_[i]);
      if (std::abs(reached[i] - targets[i]) <= 1e-6 * (route.fibre.width + std::abs(targets[i])))
        continue;
      refuse("h(move(x, t))", "t, here " + text(targets[i]), reached[i]);
    }
    route.fibre.visit(pilot_.points(), nodes.view(), [&](const Points& points, std::size_t first) {
      for (std::size_t n = 0; n < points.count * law_.dim; ++n) {
        const double start = pilot_.points()[first][n];
        if (std::abs(points.data[n] - start) <=
            1e-6 * (pilot_.spread[n % law_.dim] + std::abs(start)))
          continue;
        refuse("move(x, h(x))", "x, here with a coordinate " + text(start), points.data[n]);
      }
    });
    return route;
  }

  [[nodiscard]] Route along(Fibre fibre) const {
    const Vector& d = fibre.direction;
    double slope = 0;
    if (h_.form() == Form::linear) slope = dot(h_.weights(), d);
    const bool diagonal = std::equal(d.begin() + 1, d.end(), d.begin());
    if ((h_.form() == Form::max || h_.form() == Form::min) && diagonal) slope = d[0];
    return {std::move(fibre), 0, slope};
  }

  // The direction in which the law is most apt to move a function with this gradient.
  [[nodiscard]] Vector steepest(Vector gradient) const {
    double largest = 0;
    for (const double component : gradient) largest = std::max(largest, std::abs(component));
    for (double& component : gradient) component /= largest;
    if (const Ellipse* ellipse = law_.ellipse()) return shape_times(*ellipse, gradient);
    for (std::size_t j = 0; j < law_.dim; ++j) gradient[j] *= pilot_.spread[j] * pilot_.spread[j];
    return gradient;
  }

  // A direction along which h is known to be affine.
  [[nodiscard]] std::optional<Vector> affine_direction() const {
    if (h_.form() == Form::linear) return steepest(h_.weights());
    if (h_.form() == Form::max || h_.form() == Form::min) return Vector(law_.dim, 1);
    return {};
  }

  // The mean slope of h in each coordinate, and the mean of its size in units of spread.
  void survey_slopes() {
    if (!mean_slope_.empty()) return;
    constexpr std::size_t count = 128;
    const std::size_t dim = law_.dim;
    mean_slope_.resize(dim);
    influence_.resize(dim);
    const Points x = pilot_.points();
    Vector points(x.data, x.data + count * dim);
    Vector values(count);
    for (std::size_t j = 0; j < dim; ++j) {
      // Towards the median, so as to stay inside the support.
      const auto step = [&](std::size_t i) {
        return (x[i][j] < pilot_.median[j] ? 1e-3 : -1e-3) * pilot_.spread[j];
      };
      for (std::size_t i = 0; i < count; ++i) points[i * dim + j] += step(i);
      h_({points.data(), count, dim}, values.data());
      for (std::size_t i = 0; i < count; ++i) {
        points[i * dim + j] = x[i][j];
        const double slope = (values[i] - own_[i]) / step(i) / count;
        if (!std::isfinite(slope)) continue;
        mean_slope_[j] += slope;
        influence_[j] += std::abs(slope) * pilot_.spread[j];
      }
    }
  }

  // The coordinates that move h most.
  std::vector<Route> coordinates(std::size_t count) {
    survey_slopes();
    Vector influence = influence_;
    std::vector<Route> routes;
    while (routes.size() < std::min(count, law_.dim)) {
      const auto most = std::max_element(influence.begin(), influence.end());
      *most = -1;
      routes.push_back(
          along(Fibre::coordinate(pilot_, static_cast<std::size_t>(most - influence.begin()))));
    }
    return routes;
  }

  std::vector<Route> lines() {
    std::vector<Route> routes;
    const auto add = [&](const Vector& direction) {
      Fibre fibre = Fibre::line(pilot_, direction);
      if (std::isfinite(fibre.width + fibre.offset)) routes.push_back(along(std::move(fibre)));
    };
    if (const auto direction = affine_direction()) {
      add(*direction);
      if (law_.ellipse() != nullptr || h_.form() != Form::linear) return routes;
    } else if (law_.dim > 1) {
      survey_slopes();
      if (std::any_of(mean_slope_.begin(), mean_slope_.end(), [](double s) { return s != 0; })) {
        add(steepest(mean_slope_));
      }
      add(Vector(law_.dim, 1));
    }
    for (Route& route : coordinates(3)) routes.push_back(std::move(route));
    return routes;
  }

  Trial attempt(Route route) {
    try {
      Notes notes;
      const Bundle bundle(law_, route.fibre, pilot_.draws.view(), notes);
      Crossings crossings = find_crossings(bundle, route, h_, probes_, true);
      while (notes.irregular > 0 && route.resolution < 64) {
        route.resolution *= 4;
        notes.irregular = notes.turns = 0;
        crossings = find_crossings(bundle, route, h_, probes_, true);
      }
      if (derivative_ && notes.plateaus_vary()) return {};
      double cost = noise + variation(crossings, crossings.weights(bundle));
      // A turning point gives the weights a heavy tail that a pilot is too small to show.
      if (notes.turns > 0 || notes.plateaus_vary()) cost *= 30;
      if (notes.unconverged + notes.irregular > 0) cost *= 1e4;
      return {route, cost};
    } catch (const Undefined&) {
      undefined_ = std::current_exception();
      return {};
    }
  }

  [[nodiscard]] double variation(const Crossings& crossings, const Vector& weights) const {
    constexpr auto size = static_cast<double>(Pilot::size);
    std::vector<Vector> columns(probes_.size(), Vector(Pilot::size));
    for (std::size_t n = 0; n < weights.size(); ++n) {
      columns[crossings.threshold[n]][crossings.nodes.index[n]] += weights[n];
    }
    double total = 0;
    for (const Vector& column : columns) {
      const double sum = std::accumulate(column.begin(), column.end(), 0.0);
      double concentration = 0;
      for (const double weight : column) concentration += (weight / sum) * (weight / sum);
      total += std::isfinite(concentration) ? size * concentration - 1 : size;
    }
    return total / static_cast<double>(columns.size());
  }

  Trial best(const std::vector<Route>& routes, const std::string& tried) {
    Trial winner;
    for (const Route& route : routes) {
      Trial trial = attempt(route);
      if (trial.cost < 0.8 * winner.cost) winner = std::move(trial);
      if (winner.cost < 1.25 * noise) break;
    }
    if (winner.cost < infinity) return winner;
    refused_ = true;
    if (undefined_) std::rethrow_exception(undefined_);
    throw std::invalid_argument(
        "mapping must have fibres along which h moves at every sample, got an h that is often flat "
        "along " +
        tried + ": the estimate would be biased, so use another mapping");
  }

  // Each sample's place in its fibre's law is uniform. Kolmogorov's test errs once in ten million.
  [[nodiscard]] bool samples_fit(const Fibre& fibre) const {
    Notes notes;
    const Bundle bundle(law_, fibre, pilot_.draws.view(), notes);
    const Vector own = fibre.positions(pilot_.points());
    Pieces pieces;
    for (std::size_t i = 0; i < Pilot::size; ++i) pieces.add(i, -infinity, own[i]);
    Vector shares = bundle.integrate(pieces);
    std::sort(shares.begin(), shares.end());
    for (std::size_t i = 0; i < Pilot::size; ++i) {
      if (std::abs(shares[i] - (static_cast<double>(i) + 0.5) / Pilot::size) > 0.18) return false;
    }
    return true;
  }

  /// Differences in cost below this are not worth having.
  static constexpr double noise = 1e-3;

  const Distribution& law_;
  const Function& h_;
  bool derivative_;
  Pilot pilot_;
  Vector own_, probes_, mean_slope_, influence_;
  std::exception_ptr undefined_;
  bool refused_ = false;
};

}  // namespace

Plan make_plan(const Distribution& law, const Function& h, const Vector& thresholds,
               const Mapping& mapping, bool derivative) {
  return Planner(law, h, derivative).plan(thresholds, mapping);
}

}  // namespace coarea::detail::fibres
