#include "density/fibration.hpp"

#include <algorithm>
#include <utility>

#include "density/pilot.hpp"

namespace coarea::detail::fibres {
namespace {

// The standard deviation of a normal law with the same quartiles.
double spread_of(const Reals& values) {
  return (quantile(values, 0.75) - quantile(values, 0.25)) / 1.349;
}

void measure(Fibration& fibration, const Pilot& pilot) {
  Reals along = fibration.positions(pilot.points());
  for (std::size_t i = 0; i < Pilot::size; ++i) along[i] -= fibration.centre(pilot.points()[i]);
  fibration.offset = quantile(along, 0.5);
  fibration.width = std::max(spread_of(along), 1e-12 * std::abs(fibration.offset) + 1e-150);
  fibration.outer_width =
      std::max(fibration.width, (quantile(along, 0.995) - quantile(along, 0.005)) / 6);
}

}  // namespace

double quantile(Reals values, double share) {
  const auto rank = static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return *(values.begin() + rank);
}

Pilot::Pilot(const Distribution& law) : draws(draw(law, {0, Lot::pilot_stream, 0, size})) {
  law.check(points());
  Reals column(size);
  for (std::size_t j = 0; j < law.dim; ++j) {
    for (std::size_t i = 0; i < size; ++i) column[i] = points()[i][j];
    median.push_back(quantile(column, 0.5));
    spread.push_back(spread_of(column));
    if (!(spread[j] > 1e-11 * std::abs(median[j]) + 1e-120 && spread[j] < 1e120)) {
      refuse("the spread of the law's coordinate " + std::to_string(j),
             "from 1e-120 to 1e120 and above 1e-11 of its median, " + text(median[j]), spread[j]);
    }
  }
}

Fibration Fibration::line(const Pilot& pilot, Reals direction) {
  const std::size_t dim = direction.size();
  double largest = 0;
  for (std::size_t j = 0; j < dim; ++j) {
    largest = std::max(largest, std::abs(direction[j]) / pilot.spread[j]);
  }
  Fibration fibration{Kind::line, "line", std::move(direction)};
  for (std::size_t j = 0; j < dim; ++j) {
    fibration.direction[j] /= largest;
    fibration.projection.push_back(fibration.direction[j] / pilot.spread[j] / pilot.spread[j]);
  }
  const double length = dot(fibration.projection, fibration.direction);
  for (double& component : fibration.projection) component /= length;
  measure(fibration, pilot);
  return fibration;
}

Fibration Fibration::coordinate(const Pilot& pilot, std::size_t index) {
  Reals direction(pilot.spread.size());
  direction[index] = 1;
  Fibration fibration = line(pilot, std::move(direction));
  fibration.name = "coordinate " + std::to_string(index);
  return fibration;
}

Fibration Fibration::radial(const Pilot& pilot, Reals origin) {
  Fibration fibration{Kind::radial, "radial", {}, std::move(origin)};
  fibration.lower = -radial_reach;
  fibration.upper = radial_reach;
  for (const double spread : pilot.spread) fibration.projection.push_back(1 / spread);
  measure(fibration, pilot);
  return fibration;
}

Fibration Fibration::user(const Pilot& pilot, const Mapping& mapping, const Function& h) {
  Fibration fibration{Kind::user, "user", {}, {}, &mapping, &h, mapping.lower, mapping.upper};
  measure(fibration, pilot);
  return fibration;
}

double Fibration::centre(const double* x) const {
  if (kind != Kind::radial) return offset - dot(projection.data(), x, projection.size());
  double square = 1e-300;
  for (std::size_t j = 0; j < origin.size(); ++j) {
    const double scaled = (x[j] - origin[j]) * projection[j];
    square += scaled * scaled;
  }
  return offset - 0.5 * std::log(std::min(square, 1e300));
}

Reals Fibration::positions(const Points& x) const {
  Reals t(x.count);
  if (kind == Kind::user) (*h)(x, t.data());
  return t;
}

void Fibration::visit(const Points& x, const Nodes& nodes,
                      const std::function<void(const Points&, std::size_t)>& use) const {
  const std::size_t dim = x.dim;
  const std::size_t step = std::min(std::max<std::size_t>(65'536 / dim, 512), nodes.count);
  Reals points(step * dim);
  Reals starts(kind == Kind::user ? step * dim : 0);
  for (std::size_t first = 0; first < nodes.count; first += step) {
    const std::size_t count = std::min(step, nodes.count - first);
    for (std::size_t n = 0; n < count; ++n) {
      const double* start = x[nodes.index[first + n]];
      const double t = nodes.t[first + n];
      double* point = &points[n * dim];
      if (kind == Kind::line) {
        for (std::size_t j = 0; j < dim; ++j) point[j] = start[j] + t * direction[j];
      } else if (kind == Kind::radial) {
        const double r = std::exp(t);
        for (std::size_t j = 0; j < dim; ++j) point[j] = origin[j] + r * (start[j] - origin[j]);
      } else {
        std::copy_n(start, dim, &starts[n * dim]);
      }
    }
    if (kind == Kind::user)
      mapping->move({starts.data(), count, dim}, nodes.t + first, points.data());
    use({points.data(), count, dim}, first);
  }
}

}  // namespace coarea::detail::fibres

namespace coarea {

Mapping Mapping::radial() { return {Kind::radial}; }

Mapping Mapping::coordinate(std::optional<std::size_t> index) { return {Kind::coordinate, index}; }

Mapping Mapping::user(Move move, Function log_jacobian, double lower, double upper) {
  if (!move || log_jacobian.width() != 1) {
    throw std::invalid_argument("move and log_jacobian must be functions, the latter of width 1");
  }
  if (std::isnan(lower)) detail::refuse("lower", "a number or -inf", lower);
  if (!(lower < upper)) detail::refuse("upper", "above lower, " + detail::text(lower), upper);
  return {Kind::user, {}, std::move(move), std::move(log_jacobian), lower, upper};
}

}  // namespace coarea
