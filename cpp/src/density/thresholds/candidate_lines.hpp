#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "density/heartbeat.hpp"
#include "density/pilot.hpp"
#include "density/thresholds/roots.hpp"

namespace coarea::detail::fibres {

/// The straight fibres that are worth a trial for a law and an h.
class CandidateLines {
 public:
  using Form = Function::Form;

  /// `own` is h at the pilot's samples.
  CandidateLines(const Distribution& law, const Function& h, const Pilot& pilot, const Reals& own,
                 const Heartbeat& heartbeat)
      : law_(law), h_(h), pilot_(pilot), own_(own), heartbeat_(heartbeat) {}

  [[nodiscard]] Route along(Fibration fibration) const {
    const Reals& d = fibration.direction;
    double slope = 0;
    if (h_.form() == Form::linear) slope = dot(h_.weights(), d);
    const bool diagonal = std::equal(d.begin() + 1, d.end(), d.begin());
    if ((h_.form() == Form::max || h_.form() == Form::min) && diagonal) slope = d[0];
    return {std::move(fibration), 0, slope};
  }

  /// A direction along which h is known to be affine.
  [[nodiscard]] std::optional<Reals> affine_direction() const {
    if (h_.form() == Form::linear) return steepest(h_.weights());
    if (h_.form() == Form::max || h_.form() == Form::min) return Reals(law_.dim, 1);
    return {};
  }

  /// The coordinates that move h most.
  std::vector<Route> coordinates(std::size_t count) {
    survey_slopes();
    Reals influence = influence_;
    std::vector<Route> routes;
    while (routes.size() < std::min(count, law_.dim)) {
      const auto most = std::max_element(influence.begin(), influence.end());
      *most = -1;
      routes.push_back(
          along(Fibration::coordinate(pilot_, static_cast<std::size_t>(most - influence.begin()))));
    }
    return routes;
  }

  /// The likeliest first.
  std::vector<Route> all() {
    std::vector<Route> routes;
    const auto add = [&](const Reals& direction) {
      Fibration fibration = Fibration::line(pilot_, direction);
      if (std::isfinite(fibration.width + fibration.offset))
        routes.push_back(along(std::move(fibration)));
    };
    if (const auto direction = affine_direction()) {
      add(*direction);
      if (law_.ellipse() != nullptr || h_.form() != Form::linear) return routes;
    } else if (law_.dim > 1) {
      survey_slopes();
      if (std::any_of(mean_slope_.begin(), mean_slope_.end(), [](double s) { return s != 0; })) {
        add(steepest(mean_slope_));
      }
      add(Reals(law_.dim, 1));
    }
    for (Route& route : coordinates(3)) routes.push_back(std::move(route));
    return routes;
  }

 private:
  // The direction in which the law is most apt to move a function with this gradient.
  [[nodiscard]] Reals steepest(Reals gradient) const {
    double largest = 0;
    for (const double component : gradient) largest = std::max(largest, std::abs(component));
    for (double& component : gradient) component /= largest;
    if (const Ellipse* ellipse = law_.ellipse()) return shape_times(*ellipse, gradient);
    for (std::size_t j = 0; j < law_.dim; ++j) gradient[j] *= pilot_.spread[j] * pilot_.spread[j];
    return gradient;
  }

  // The mean slope of h in each coordinate, and the mean of its size in units of spread.
  void survey_slopes() {
    if (!mean_slope_.empty()) return;
    constexpr std::size_t count = 128;
    const std::size_t dim = law_.dim;
    mean_slope_.resize(dim);
    influence_.resize(dim);
    const Points x = pilot_.points();
    Reals points(x.data, x.data + count * dim);
    Reals values(count);
    for (std::size_t j = 0; j < dim; ++j) {
      heartbeat_();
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

  const Distribution& law_;
  const Function& h_;
  const Pilot& pilot_;
  const Reals& own_;
  const Heartbeat& heartbeat_;
  Reals mean_slope_, influence_;
};

}  // namespace coarea::detail::fibres
