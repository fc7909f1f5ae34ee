#include "density/thresholds/routes.hpp"

#include <algorithm>
#include <exception>
#include <numeric>
#include <optional>
#include <utility>

#include "density/function_range.hpp"
#include "density/pilot.hpp"
#include "density/thresholds/candidate_lines.hpp"

namespace coarea::detail::fibres {
namespace {

struct Trial {
  Route route;
  /// The weights' squared coefficient of variation, with penalties; infinite if biased.
  double cost = infinity;
  /// Whether h was monotone on every fibre.
  bool monotone = false;
};

/// Whether h must move along the fibres.
enum class Need { mass, slope, slope_if_possible };

class Router {
 public:
  Router(const Distribution& law, const Function& h, Need need, const std::function<void()>& poll)
      : law_(law),
        h_(h),
        need_(need),
        heartbeat_(poll),
        pilot_(law),
        own_(levels(h, pilot_.points())),
        lines_(law, h, pilot_, own_, heartbeat_) {
    // Not the caller's thresholds, so that an estimate is one smooth function of those.
    probe_at({0, 0.5, 1});
  }

  Routes choose(const Reals& thresholds, const Mapping& mapping) {
    Routes routes;
    if (mapping.kind == Mapping::Kind::automatic) {
      routes.parts = automatic(thresholds);
    } else {
      std::vector<std::size_t> all(thresholds.size());
      std::iota(all.begin(), all.end(), 0);
      routes.parts.push_back({requested(thresholds, mapping), std::move(all)});
    }
    routes.warnings = warnings(routes.parts[0].route.fibration);
    return routes;
  }

  Routes for_quantiles(const Reals& shares) {
    const auto [low, high] = std::minmax_element(shares.begin(), shares.end());
    probe_at(*low < *high ? Reals{*low, (*low + *high) / 2, *high} : Reals{*low});
    // A further trial would take longer than the samples that it could save.
    constexpr double good_enough = 0.1;
    std::vector<Route> routes = lines_.all();
    const auto [least, most] = std::minmax_element(own_.begin(), own_.end());
    // Rays from 0 reach only thresholds of one sign. In one dimension a line is exact.
    const bool rays_serve = law_.dim > 1 && (*least > 0 || *most < 0);
    const auto ray = rays_serve ? radial({100 * *least, 100 * *most}) : std::nullopt;
    if (ray) routes.insert(routes.begin(), *ray);
    if (law_.ellipse() != nullptr && law_.dim > 1) routes.push_back(from_centre());
    const Route route = thinned(best(routes, "any fibre", good_enough), std::min(*low, 1 - *high));
    return {{{route, {}}}, warnings(route.fibration)};
  }

  Route for_search(double share, std::optional<HeldRoute>& held) {
    // Rays meet every h, whereas a line may lose its grip as the decision moves.
    constexpr double lead_over_rays = 4;
    constexpr double tolerated_decay = 5;
    const double tail = std::min(share, 1 - share);
    probe_at({share});
    if (quantile(own_, edge_share) < 0 && quantile(own_, 1 - edge_share) > 0) probes_.push_back(0);
    if (held) {
      const Trial kept =
          attempt(held->direction.empty() ? from_centre()
                                          : Route{Fibration::line(pilot_, held->direction)});
      if (kept.cost < tolerated_decay * (1 + held->cost)) return thinned(kept, tail);
    }
    Trial winner = attempt(from_centre());
    for (const Route& route : lines_.all()) {
      Trial trial = attempt(route);
      const bool leads_rays = winner.route.fibration.kind == Fibration::Kind::radial;
      if (trial.cost * (leads_rays ? lead_over_rays : 1) < winner.cost) winner = std::move(trial);
    }
    if (std::isinf(winner.cost)) std::rethrow_exception(undefined_);
    held = HeldRoute{winner.route.fibration.direction, winner.cost};
    return thinned(winner, tail);
  }

 private:
  [[nodiscard]] std::vector<std::string> warnings(const Fibration& fibration) const {
    if (!(law_.user_defined() || fibration.kind == Fibration::Kind::user) || samples_fit(fibration))
      return {};
    return {
        "the samples do not follow the density along their fibres: check that logpdf is the "
        "density of what sample returns, and any mapping's log_jacobian"};
  }

  void probe_at(const Reals& shares) {
    probes_.clear();
    const auto [low, high] = std::minmax_element(shares.begin(), shares.end());
    wanted_ = {*low < 2 * edge_share ? -infinity : quantile(own_, *low - edge_share),
               *high > 1 - 2 * edge_share ? infinity : quantile(own_, *high + edge_share)};
    wanted_.lower = std::min(wanted_.lower, quantile(own_, 1 - 3 * edge_share));
    wanted_.upper = std::max(wanted_.upper, quantile(own_, 3 * edge_share));
    for (const double share : shares)
      probes_.push_back(quantile(own_, std::clamp(share, edge_share, 1 - edge_share)));
  }

  [[nodiscard]] bool may_meet(const Reals& values) const {
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    return !values.empty() && *most >= wanted_.lower && *least <= wanted_.upper;
  }

  [[nodiscard]] Route from_centre() const {
    const Ellipse* ellipse = law_.ellipse();
    return {Fibration::radial(pilot_, ellipse != nullptr ? ellipse->centre : pilot_.median)};
  }

  // The pilot vouches for h only in the bulk, so a far `tail` keeps the full scan.
  static Route thinned(Trial trial, double tail) {
    if (trial.monotone && tail >= 0.005) trial.route.resolution = Route::sparse;
    return trial.route;
  }

  Route requested(const Reals& thresholds, const Mapping& mapping) {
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
    if (!mapping.index) return best(lines_.coordinates(8), "any one coordinate").route;
    require_within("coordinate", static_cast<double>(*mapping.index), 0,
                   static_cast<double>(law_.dim - 1));
    const Route route = lines_.along(Fibration::coordinate(pilot_, *mapping.index));
    return best({route}, route.fibration.name).route;
  }

  std::vector<Routes::Part> automatic(const Reals& thresholds) {
    std::optional<Trial> line;
    const auto best_line = [&]() -> const Trial& {
      if (!line) line = best(lines_.all(), "any line that was tried");
      return *line;
    };
    Trial ray;
    const bool exact_on_lines = law_.ellipse() != nullptr && lines_.affine_direction().has_value();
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
    Routes::Part by_ray{ray.route, {}};
    std::vector<std::size_t> rest;
    for (std::size_t k = 0; k < thresholds.size(); ++k) {
      const double level = thresholds[k];
      const bool sign_seen = level > 0 ? *most > 0 : *least < 0;
      const bool reached = sign_seen || !lines_work || level < range.lower || level > range.upper;
      (ray.cost < infinity && level != 0 && reached ? by_ray.thresholds : rest).push_back(k);
    }
    std::vector<Routes::Part> parts;
    if (!by_ray.thresholds.empty()) parts.push_back(std::move(by_ray));
    if (!rest.empty()) parts.push_back({best_line().route, std::move(rest)});
    return parts;
  }

  // h at the point t of each pilot sample's fibre.
  [[nodiscard]] Reals moved(const Fibration& fibration, const Reals& t) const {
    NodeList nodes;
    for (std::size_t i = 0; i < t.size(); ++i) nodes.add(i, t[i]);
    Reals values(t.size());
    fibration.visit(pilot_.points(), nodes.view(),
                    [&](const Points& points, std::size_t first) { h_(points, &values[first]); });
    return values;
  }

  [[nodiscard]] std::optional<Route> radial(const Reals& thresholds) const {
    Route route{Fibration::radial(pilot_, Reals(law_.dim)), 1};
    if (h_.form() != Function::Form::callable) return route;
    const auto largest = static_cast<std::size_t>(
        std::max_element(own_.begin(), own_.end(),
                         [](double a, double b) { return std::abs(a) < std::abs(b); }) -
        own_.begin());
    const double size = std::abs(own_[largest]);
    route.degree = std::log(moved(route.fibration, Reals(Pilot::size, 1))[largest] / own_[largest]);
    if (!(route.degree > 1e-6 && route.degree < 100)) return {};
    const auto scales = [&](double t) {
      const Reals values = moved(route.fibration, Reals(Pilot::size, t));
      for (std::size_t i = 0; i < Pilot::size; ++i) {
        const double error = values[i] * std::exp(-route.degree * t) - own_[i];
        if (!(std::abs(error) <= 1e-9 * std::abs(own_[i]) + 1e-12 * size)) return false;
      }
      return true;
    };
    // Homogeneity must hold out to the thresholds, which may lie far from the pilot.
    Reals tests{-3, -0.4, 0.3, 3};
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
    Route route{Fibration::user(pilot_, mapping, h_)};
    const Reals targets(own_.rbegin(), own_.rend());
    const Reals reached = moved(route.fibration, targets);
    NodeList nodes;
    for (std::size_t i = 0; i < Pilot::size; ++i) {
      nodes.add(i, own_[i]);
      if (std::abs(reached[i] - targets[i]) <=
          1e-6 * (route.fibration.width + std::abs(targets[i])))
        continue;
      refuse("h(move(x, t))", "t, here " + text(targets[i]), reached[i]);
    }
    route.fibration.visit(
        pilot_.points(), nodes.view(), [&](const Points& points, std::size_t first) {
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

  Trial attempt(Route route) {
    try {
      Notes notes;
      double cost = noise + variation(route, notes);
      while (notes.irregular > 0 && route.resolution < 64) {
        route.resolution *= 4;
        notes = {};
        cost = noise + variation(route, notes);
      }
      if (need_ == Need::slope && notes.plateaus_vary()) return {};
      // A turning point gives the weights a heavy tail that a pilot is too small to show.
      if (may_meet(notes.turns) || notes.plateaus_vary()) cost *= 30;
      if (notes.unconverged + notes.irregular > 0) cost *= 1e4;
      if (by_quadrature_ && law_.independent() && law_.has_bounded_coordinate()) cost *= rough_work;
      if (need_ == Need::slope_if_possible && notes.plateaus_vary()) cost *= 1e4;
      const bool first_scan = route.resolution == Route{}.resolution;
      return {route, cost, first_scan && notes.turns.empty() && notes.irregular == 0};
    } catch (const Undefined&) {
      undefined_ = std::current_exception();
      return {};
    }
  }

  // The weights' squared coefficient of variation, averaged over the probing thresholds.
  double variation(const Route& route, Notes& notes) {
    std::vector<Reals> columns(probes_.size(), Reals(Pilot::size));
    const std::size_t step = 16'384 / law_.dim;
    for (std::size_t first = 0; first < Pilot::size; first += step) {
      heartbeat_();
      const Samples samples = pilot_.draws.view().slice(first, std::min(step, Pilot::size - first));
      const Bundle bundle(law_, route.fibration, samples, notes);
      by_quadrature_ = bundle.needs_normaliser();
      const Roots roots = find_roots(bundle, route, h_, probes_, true);
      const Reals weights = roots.weights(bundle);
      for (std::size_t n = 0; n < weights.size(); ++n) {
        columns[roots.threshold[n]][first + roots.nodes.index[n]] += weights[n];
      }
    }
    double total = 0;
    for (const Reals& column : columns) {
      const double sum = std::accumulate(column.begin(), column.end(), 0.0);
      double concentration = 0;
      for (const double weight : column) concentration += (weight / sum) * (weight / sum);
      total += Pilot::size * (std::isfinite(concentration) ? concentration : 1) - 1;
    }
    return total / static_cast<double>(columns.size());
  }

  Trial best(const std::vector<Route>& routes, const std::string& tried,
             double good_enough = 1.25 * noise) {
    Trial winner;
    for (const Route& route : routes) {
      Trial trial = attempt(route);
      if (trial.cost < 0.8 * winner.cost) winner = std::move(trial);
      if (winner.cost < good_enough) break;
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
  [[nodiscard]] bool samples_fit(const Fibration& fibration) const {
    Notes notes;
    const Bundle bundle(law_, fibration, pilot_.draws.view(), notes);
    const Reals own = fibration.positions(pilot_.points());
    Pieces pieces;
    for (std::size_t i = 0; i < Pilot::size; ++i) pieces.add(i, -infinity, own[i]);
    Reals shares = bundle.integrate(pieces);
    std::sort(shares.begin(), shares.end());
    for (std::size_t i = 0; i < Pilot::size; ++i) {
      if (std::abs(shares[i] - (static_cast<double>(i) + 0.5) / Pilot::size) > 0.18) return false;
    }
    return true;
  }

  /// Differences in cost below this are not worth having.
  static constexpr double noise = 1e-3;
  /// The pilot is too small to probe further into a tail.
  static constexpr double edge_share = 0.03;
  /// The work of a quadrature through the kinks and ends of bounded marginals, over that without
  /// one.
  static constexpr double rough_work = 100;

  const Distribution& law_;
  const Function& h_;
  Need need_;
  Heartbeat heartbeat_;
  Pilot pilot_;
  Reals own_;
  CandidateLines lines_;
  Reals probes_;
  Interval wanted_;  // holds the thresholds, with a margin
  std::exception_ptr undefined_;
  bool refused_ = false;
  bool by_quadrature_ = false;  // in the latest trial
};

}  // namespace

Routes choose_routes(const Distribution& law, const Function& h, const Reals& thresholds,
                     const Mapping& mapping, bool derivative, const std::function<void()>& poll) {
  return Router(law, h, derivative ? Need::slope : Need::mass, poll).choose(thresholds, mapping);
}

Routes route_for_quantiles(const Distribution& law, const Function& h, const Reals& shares,
                           const std::function<void()>& poll) {
  return Router(law, h, Need::slope_if_possible, poll).for_quantiles(shares);
}

Route route_for_search(const Distribution& law, const Function& h, double share,
                       std::optional<HeldRoute>& held, const std::function<void()>& poll) {
  return Router(law, h, Need::slope_if_possible, poll).for_search(share, held);
}

}  // namespace coarea::detail::fibres
