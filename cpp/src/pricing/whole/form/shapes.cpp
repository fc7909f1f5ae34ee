#include "pricing/whole/form/shapes.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail::whole {
namespace {

using Segment = Shape::Segment;

constexpr std::size_t most_segments = 200;

Shape flat_shape(double value) { return {0, {{0, value, 0}}}; }

double end_of(const Shape& shape, std::size_t segment) {
  return segment + 1 < shape.segments.size() ? shape.segments[segment + 1].from : unbounded;
}

void extend(Shape& shape, const Segment& next) {
  auto& segments = shape.segments;
  if (!segments.empty() && nearly_equal(segments.back().from, next.from)) segments.pop_back();
  if (segments.empty() || segments.back().level != next.level ||
      segments.back().slope != next.slope)
    segments.push_back(next);
  if (segments.size() > most_segments) throw Obstacle("has too many levels on one date");
}

// Calls add(out, f, g, end) on each stretch where both are straight; f.from is its start.
template <class Add>
Shape combined(const Shape& left, const Shape& right, Add add) {
  Shape out{std::max(left.driver, right.driver), {}};
  std::size_t i = 0;
  std::size_t j = 0;
  for (double from = 0; from < unbounded;) {
    const double end = std::min(end_of(left, i), end_of(right, j));
    add(out, Segment{from, left.segments[i].level, left.segments[i].slope}, right.segments[j], end);
    if (nearly_equal(end_of(left, i), end)) ++i;
    if (nearly_equal(end_of(right, j), end)) ++j;
    from = end;
  }
  return out;
}

// Terms that cancel must leave an exact tie.
double added(double a, double b) { return nearly_equal(a, -b) ? 0 : a + b; }

Shape plus(const Shape& left, double weight, const Shape& right) {
  return combined(left, right, [&](Shape& out, const Segment& f, const Segment& g, double) {
    extend(out, {f.from, added(f.level, weight * g.level), added(f.slope, weight * g.slope)});
  });
}

bool is_steps(const Shape& shape) {
  return std::all_of(shape.segments.begin(), shape.segments.end(),
                     [](const Segment& s) { return s.slope == 0; });
}

Shape times_steps(const Shape& shape, const Shape& steps) {
  return combined(shape, steps, [](Shape& out, const Segment& f, const Segment& g, double) {
    extend(out, {f.from, f.level * g.level, f.slope * g.level});
  });
}

Shape opposite_of(const Shape& event) { return plus(flat_shape(1), -1, event); }

Shape chosen(const Shape& event, const Shape& then, const Shape& otherwise) {
  return plus(times_steps(then, event), 1, times_steps(otherwise, opposite_of(event)));
}

// Calls add(from, holds) for the one or two parts of a segment on either side of 0.
template <class Add>
void split_at_root(const Segment& s, double end, bool strict, Add add) {
  if (s.slope == 0) return add(s.from, strict ? s.level > 0 : s.level >= 0);
  const double root = -s.level / s.slope;
  if (root > s.from) add(s.from, s.slope < 0);
  if (root < end) add(std::max(root, s.from), s.slope > 0);
}

Shape where_positive(const Shape& shape, bool strict) {
  Shape out{shape.driver, {}};
  for (std::size_t i = 0; i < shape.segments.size(); ++i) {
    split_at_root(shape.segments[i], end_of(shape, i), strict,
                  [&](double from, bool holds) { extend(out, {from, holds ? 1.0 : 0.0, 0}); });
  }
  return out;
}

Shape extreme_of(bool greatest, const Shape& left, const Shape& right) {
  const Shape left_is_more = where_positive(plus(left, -1, right), false);
  return greatest ? chosen(left_is_more, left, right) : chosen(left_is_more, right, left);
}

// The extreme of level + slope × w over several drivers w, with one level and one sign of slope.
std::optional<Shape> extreme_across(bool greatest, const std::vector<const Shape*>& children,
                                    Factors& factors) {
  const Segment* first = nullptr;
  Driver all;
  for (const Shape* child : children) {
    if (child->driver == 0) continue;
    const Segment& line = child->segments[0];
    if (first == nullptr) first = &line;
    all.best = greatest == (first->slope > 0);
    const Driver& own = factors.driver(child->driver);
    if (child->segments.size() > 1 || !nearly_equal(line.level, first->level) ||
        !(line.slope * first->slope > 0) || (own.assets() > 1 && own.best != all.best))
      return std::nullopt;
    for (std::size_t a = 0; a < most_assets; ++a) {
      const double scale = std::abs(line.slope) * own.scale[a];
      if (scale > 0 && (all.scale[a] == 0 || (scale > all.scale[a]) == all.best))
        all.scale[a] = scale;
    }
  }
  if (first == nullptr) return std::nullopt;
  const double unit = *std::max_element(all.scale.begin(), all.scale.end());
  for (double& scale : all.scale) scale /= unit;
  Shape out{factors.add(all), {{0, first->level, std::copysign(unit, first->slope)}}};
  for (const Shape* child : children) {
    if (child->driver == 0) out = extreme_of(greatest, out, *child);
  }
  return out;
}

// 1 where a driver of several assets is above a level.
void add_step(const Driver& w, double level, double weight, Factors& factors, Sum& sum) {
  Factor box;
  for (std::size_t a = 0; a < most_assets; ++a) {
    if (w.scale[a] > 0) (w.best ? box.between[a].upper : box.between[a].lower) = level / w.scale[a];
  }
  if (w.best) sum.push_back({0, 0, weight});
  sum.push_back({factors.add(box), 0, w.best ? -weight : weight});
}

}  // namespace

Shape shape_of_price(std::size_t asset, Factors& factors) {
  Driver alone;
  alone.scale.at(asset) = 1;
  return {factors.add(alone), {{0, 0, 1}}};
}

Shape shape_above(const Shape& shape, double threshold, bool strict) {
  const Shape excess = plus(shape, -1, flat_shape(threshold));
  const Segment& first = excess.segments[0];
  // A price can be absorbed at 0, where an interval cannot tell it from a price just above.
  if (first.level == 0 && first.slope != 0 && (first.slope > 0) == strict)
    throw Obstacle("compares a price with 0");
  return where_positive(excess, strict);
}

std::optional<Shape> shape_of(const Expression& e, const std::vector<const Shape*>& children,
                              Factors& factors) {
  using Kind = Expression::Kind;
  Id driver = 0;
  for (const Shape* child : children) driver = std::max(driver, child->driver);
  const bool one_driver = std::all_of(children.begin(), children.end(), [&](const Shape* child) {
    return child->driver == 0 || child->driver == driver;
  });
  const bool is_extreme = e.kind == Kind::maximum || e.kind == Kind::minimum;
  if (!one_driver)
    return is_extreme ? extreme_across(e.kind == Kind::maximum, children, factors) : std::nullopt;

  if (e.kind == Kind::sum) {
    Shape out = flat_shape(e.constant);
    for (std::size_t i = 0; i < children.size(); ++i)
      out = plus(out, e.terms[i].weight, *children[i]);
    return out;
  }
  if (is_extreme || e.kind == Kind::all || e.kind == Kind::any) {
    const bool greatest = e.kind == Kind::maximum || e.kind == Kind::any;
    Shape out = children.empty() ? flat_shape(greatest ? 0 : 1) : *children[0];
    for (std::size_t i = 1; i < children.size(); ++i) out = extreme_of(greatest, out, *children[i]);
    return out;
  }
  if (e.kind == Kind::choice) return chosen(*children[0], *children[1], *children[2]);
  if (e.kind == Kind::above) return shape_above(*children[0], e.constant, e.strict);
  if (e.kind == Kind::negation) return opposite_of(*children[0]);
  if (e.kind == Kind::times && is_steps(*children[1]))
    return times_steps(*children[0], *children[1]);
  if (e.kind == Kind::times && is_steps(*children[0]))
    return times_steps(*children[1], *children[0]);
  return std::nullopt;
}

Sum as_sum(const Shape& shape, Factors& factors) {
  const Driver w = factors.driver(shape.driver);
  const auto asset =
      static_cast<std::size_t>(std::max_element(w.scale.begin(), w.scale.end()) - w.scale.begin());
  Sum sum;
  for (std::size_t i = 0; i < shape.segments.size(); ++i) {
    const Segment& s = shape.segments[i];
    Factor factor;
    if (w.assets() <= 1) {
      factor.between[asset] = {s.from, end_of(shape, i)};
      sum.push_back({factors.add(factor), 0, s.level});
      factor.power[asset] = 1;
    } else {
      if (i == 0) {
        sum.push_back({0, 0, s.level});
      } else {
        const Segment& before = shape.segments[i - 1];
        const double jump = added(s.level - before.level, (s.slope - before.slope) * s.from);
        add_step(w, s.from, jump, factors, sum);
      }
      factor.driver = shape.driver;
      factor.ramp = {s.from, end_of(shape, i)};
    }
    sum.push_back({factors.add(factor), 0, s.slope});
  }
  factors.simplify(sum);
  return sum;
}

}  // namespace coarea::detail::whole
