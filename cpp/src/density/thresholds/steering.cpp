#include "density/thresholds/steering.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "density/function_range.hpp"
#include "density/pilot.hpp"
#include "density/thresholds/candidate_lines.hpp"
#include "density/thresholds/ladder.hpp"

namespace coarea::detail::fibres {
namespace {

constexpr std::size_t most_dimensions = 128;
/// A tail is this share of the pilot. Further in, a second plan seldom repays its set-up.
constexpr double tail_share = 0.1;

/// Of a level's weights in the density of h, on a pilot. They are the same for an expectation and
/// its derivative, and so is the choice that they lead to.
struct Rehearsal {
  double mean;
  /// The squared coefficient of variation; infinite if all are 0.
  double variation;

  [[nodiscard]] double error() const {
    return mean * std::sqrt(std::max(variation, 0.0) / Pilot::size);
  }
  /// A pilot understates a large variation, and may miss a whole region with no sign of it.
  [[nodiscard]] bool improves_on(const Rehearsal& plain) const {
    if (variation < plain.variation * (plain.variation > 20 ? 20 : 0.5)) return true;
    return variation < 50 && mean > 1.001 * plain.mean + 3 * std::hypot(error(), plain.error());
  }
};

/// A threshold in a tail of the pilot's values of h.
struct Candidate {
  std::size_t position;
  double level;
  Rehearsal plain;
};

std::vector<Rehearsal> rehearsals(Integrand integrand, const Draws& draws, const Reals& ratios,
                                  Notes& notes) {
  integrand.problem.g = {};
  integrand.integrates = false;
  const std::size_t count = integrand.levels.size();
  const Reals rows = integrand.terms(draws.view(), notes, Pilot::size);
  std::vector<Rehearsal> found;
  Reals weights(ratios.size());
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < ratios.size(); ++i) weights[i] = rows[i * count + k] * ratios[i];
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : weights) weight /= sum;
    const double variation = static_cast<double>(ratios.size()) * dot(weights, weights) - 1;
    found.push_back({sum / static_cast<double>(ratios.size()),
                     std::isfinite(variation) ? variation : infinity});
  }
  return found;
}

// Points within about a deviation of each other become their mean, with their joint share.
Mixture merged(const std::vector<Reals>& points) {
  Mixture mixture;
  for (const Reals& point : points) {
    const auto near = [&](const Reals& centre) {
      return dot(point, point) - 2 * dot(point, centre) + dot(centre, centre) < 1;
    };
    const auto k = static_cast<std::size_t>(
        std::find_if(mixture.centres.begin(), mixture.centres.end(), near) -
        mixture.centres.begin());
    if (k == mixture.centres.size()) {
      mixture.centres.push_back(point);
      mixture.shares.push_back(0);
    }
    Reals& centre = mixture.centres[k];
    ++mixture.shares[k];
    for (std::size_t j = 0; j < centre.size(); ++j)
      centre[j] += (point[j] - centre[j]) / mixture.shares[k];
  }
  for (double& share : mixture.shares) share /= static_cast<double>(points.size());
  return mixture;
}

// The mean of the points; or one of them, if they lie on opposite sides.
Reals heading(const std::vector<Reals>& points) {
  Reals mean(points[0].size());
  double length = 0;
  for (const Reals& point : points) {
    add_multiple(1, point.data(), mean.data(), mean.size());
    length += std::sqrt(dot(point, point));
  }
  return std::sqrt(dot(mean, mean)) > 0.05 * length ? mean : points[0];
}

// The line integrates along its own direction, so the samples shift only across it. A share stays
// unshifted, which bounds the likelihood ratio. A corner leaves less room across the line than the
// law has, so there a narrower law about the cloud takes half.
Mixture mixture_across(Reals axis, std::vector<Reals> points, const Points& cloud) {
  const std::size_t dim = axis.size();
  const double length = std::sqrt(dot(axis, axis));
  for (double& entry : axis) entry /= length;
  const auto flatten = [&](Reals& point) {
    add_multiple(-dot(point, axis), axis.data(), point.data(), dim);
  };
  std::for_each(points.begin(), points.end(), flatten);
  Reals middle(dim);
  double square = 0;
  for (std::size_t i = 0; i < cloud.count; ++i) {
    Reals member(cloud[i], cloud[i + 1]);
    flatten(member);
    add_multiple(1.0 / Ladder::size, member.data(), middle.data(), dim);
    square += dot(member, member) / Ladder::size;
  }
  const double variance = (square - dot(middle, middle)) / static_cast<double>(dim - 1);
  const bool narrow = dim > 1 && variance > 1e-12 && variance < 0.8;
  Mixture mixture = merged(points);
  constexpr double unshifted = 0.2;
  const double narrow_share = narrow ? 0.5 : 0;
  for (double& share : mixture.shares) share *= 1 - unshifted - narrow_share;
  mixture.centres.emplace_back(dim);
  mixture.shares.push_back(unshifted);
  if (narrow) {
    mixture.centres.insert(mixture.centres.begin(), middle);
    mixture.shares.insert(mixture.shares.begin(), narrow_share);
    mixture.narrowing = std::sqrt(1.2 * variance);
  }
  mixture.axis = std::move(axis);
  return mixture;
}

// `problem` has a normal law, and the points are in its white coordinates.
Part part_towards(const Problem& problem, const std::vector<Reals>& points, const Points& cloud,
                  bool integrates, const Heartbeat& heartbeat) {
  const Distribution& law = problem.law.distribution();
  const Reals& root = law.ellipse()->root;
  const std::size_t dim = law.dim;
  const Pilot pilot(law);
  const Reals own = levels(problem.h, pilot.points());
  const CandidateLines lines(law, problem.h, pilot, own, heartbeat);
  Reals white = heading(points);
  Reals direction(dim);
  if (const auto affine = lines.affine_direction()) {
    direction = *affine;
    for (std::size_t j = 0; j < dim; ++j)
      white[j] = (direction[j] - dot(&root[j * dim], white.data(), j)) / root[j * dim + j];
  } else {
    for (std::size_t j = 0; j < dim; ++j) direction[j] = dot(&root[j * dim], white.data(), dim);
  }
  return {{problem, lines.along(Fibration::line(pilot, direction)), {}, integrates},
          {},
          mixture_across(white, points, cloud)};
}

// The lower tail if `side` is 1, and the upper if it is -1.
std::optional<Part> steer(const Integrand& plain, std::vector<Candidate> candidates, double side,
                          const Heartbeat& heartbeat) {
  const Ellipse* ellipse = plain.problem.law.distribution().ellipse();
  const Problem white = plain.problem.in_normals();
  const auto height = [&](const Points& z, double* out) {
    white.h(z, out);
    for (std::size_t i = 0; i < z.count; ++i) out[i] *= side;
  };
  const bool complement = plain.integrates && side < 0;
  std::sort(candidates.begin(), candidates.end(), [&](const Candidate& a, const Candidate& b) {
    return side * a.level > side * b.level;
  });
  Ladder ladder({height, 1}, white.law.dim(), heartbeat);
  std::vector<Reals> points;
  Reals cloud;
  std::size_t reached = 0;
  // A double cannot tell a probability from 1 beyond 26 rungs.
  for (int used = -1; reached < candidates.size(); ++reached) {
    if (!ladder.descend_to(side * candidates[reached].level, complement ? 26 : 80)) break;
    if (used >= 0 && ladder.rung() < used + 3) continue;
    used = ladder.rung();
    cloud.assign(ladder.cloud()[0], ladder.cloud()[Ladder::size]);
    for (Reals& point : ladder.design_points()) points.push_back(std::move(point));
  }
  if (points.empty()) return {};
  const std::size_t stride = (points.size() + Ladder::size - 1) / Ladder::size;
  for (std::size_t i = 1; i * stride < points.size(); ++i) points[i].swap(points[i * stride]);
  points.resize((points.size() + stride - 1) / stride);

  const bool normal = ellipse != nullptr && ellipse->normal();
  Part part =
      part_towards(normal ? plain.problem : white, points,
                   {cloud.data(), Ladder::size, white.law.dim()}, plain.integrates, heartbeat);
  part.complement = complement;
  Reals& levels = part.integrand.levels;
  for (std::size_t k = 0; k < reached; ++k) levels.push_back(candidates[k].level);
  Notes notes;
  Reals ratios;
  const Draws rehearsal = part.draw({0, Lot::pilot_stream, 0, Pilot::size}, ratios);
  const std::vector<Rehearsal> steered = rehearsals(part.integrand, rehearsal, ratios, notes);
  if (notes.plateaus_vary()) return {};
  levels.clear();
  for (std::size_t k = 0; k < reached; ++k) {
    if (!steered[k].improves_on(candidates[k].plain)) continue;
    levels.push_back(candidates[k].level);
    part.positions.push_back(candidates[k].position);
  }
  if (levels.empty()) return {};
  return part;
}

std::vector<Candidate> candidates_in(const Part& part, const Pilot& pilot, const Reals& own,
                                     double side, double tolerated) {
  const double edge = quantile(own, side > 0 ? tail_share : 1 - tail_share);
  const auto [least, most] = std::minmax_element(own.begin(), own.end());
  const Interval seen{*least, *most};
  const Problem& problem = part.integrand.problem;
  const Interval range = range_of(problem.h, problem.law.distribution());
  std::vector<Candidate> found;
  Integrand beyond = part.integrand;
  beyond.levels.clear();
  for (std::size_t k = 0; k < part.positions.size(); ++k) {
    const double level = part.integrand.levels[k];
    if (side * level >= side * edge || level <= range.lower || level >= range.upper) continue;
    found.push_back({part.positions[k], level, {}});
    beyond.levels.push_back(level);
  }
  if (found.empty()) return found;
  Notes notes;
  const std::vector<Rehearsal> plain =
      rehearsals(beyond, pilot.draws, Reals(Pilot::size, 1), notes);
  const Distribution& law = problem.law.distribution();
  const bool rays = beyond.route.fibration.kind == Fibration::Kind::radial;
  // A line leaves a t law's scale to the samples, and a pilot sees little of that heavy tail.
  const double understated = !rays && law.ellipse() != nullptr && law.ellipse()->df < 10 ? 3 : 1;
  for (std::size_t k = 0; k < found.size(); ++k)
    found[k].plain = {plain[k].mean, understated * plain[k].variation};
  // Rays meet every direction, and so does a line in one dimension. Other lines can have even
  // weights and yet pass by a region, unless the region is a half-space and they point at it.
  const bool thorough = rays || law.dim == 1 ||
                        (law.ellipse() != nullptr && problem.h.form() == Function::Form::linear);
  const auto well_served = [&](const Candidate& one) {
    const bool in_pilot = one.level >= seen.lower && one.level <= seen.upper;
    return (thorough || in_pilot) && one.plain.variation < tolerated;
  };
  found.erase(std::remove_if(found.begin(), found.end(), well_served), found.end());
  return found;
}

void withdraw(Part& part, const std::vector<std::size_t>& positions) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < part.positions.size(); ++k) {
    if (std::find(positions.begin(), positions.end(), part.positions[k]) != positions.end())
      continue;
    part.positions[kept] = part.positions[k];
    part.integrand.levels[kept++] = part.integrand.levels[k];
  }
  part.positions.resize(kept);
  part.integrand.levels.resize(kept);
}

}  // namespace

Draws Mixture::draw(const Distribution& law, const Lot& lot, Reals& ratios) const {
  const std::size_t dim = law.dim;
  const Reals normals = lot.normals(1 + dim);
  Reals offsets;
  for (std::size_t k = 0; k < shares.size(); ++k)
    offsets.push_back(std::log(shares[k]) - 0.5 * dot(centres[k], centres[k]));
  offsets[0] -= static_cast<double>(dim - 1) * std::log(narrowing);
  const double first_square = dot(centres[0], centres[0]);
  Reals z(lot.count * dim);
  ratios.resize(lot.count);
  for (std::size_t i = 0; i < lot.count; ++i) {
    const double* row = &normals[i * (1 + dim)];
    std::size_t chosen = 0;
    for (double u = 0.5 * std::erfc(row[0] / std::sqrt(2.0));
         u > shares[chosen] && chosen + 1 < shares.size();)
      u -= shares[chosen++];
    double* point = &z[i * dim];
    const double deviation = chosen == 0 ? narrowing : 1;
    const double along = dot(axis.data(), row + 1, dim);
    for (std::size_t j = 0; j < dim; ++j)
      point[j] = centres[chosen][j] + deviation * row[1 + j] + (1 - deviation) * along * axis[j];
    const double first = dot(centres[0].data(), point, dim);
    const double across = dot(point, point, dim) - along * along - 2 * first + first_square;
    double density =
        std::exp(offsets[0] + first + 0.5 * across * (1 - 1 / (narrowing * narrowing)));
    for (std::size_t k = 1; k < shares.size(); ++k)
      density += std::exp(offsets[k] + dot(centres[k].data(), point, dim));
    ratios[i] = 1 / density;
  }
  return law.from_normals({z.data(), lot.count, dim});
}

Draws Part::draw(const Lot& lot, Reals& ratios) const {
  const Distribution& law = integrand.problem.law.distribution();
  ratios.assign(lot.count, 1);
  if (mixture) return mixture->draw(law, lot, ratios);
  if (widening == 1) return fibres::draw(law, lot);
  Reals z = lot.normals(law.normals);
  for (std::size_t i = 0; i < lot.count; ++i) {
    double& first = z[i * law.normals];
    ratios[i] = widening * std::exp(0.5 * first * first * (1 - widening * widening));
    first *= widening;
  }
  return law.from_normals({z.data(), lot.count, law.normals});
}

void steer_to_rare_thresholds(std::vector<Part>& parts, const Heartbeat& heartbeat,
                              double tolerated) {
  const Integrand plain = parts[0].integrand;
  const Distribution& law = plain.problem.law.distribution();
  if (law.normals == 0 || law.normals > most_dimensions) return;
  const Pilot pilot(law);
  const Reals own = levels(plain.problem.h, pilot.points());
  std::vector<Part> steered;
  for (const double side : {1.0, -1.0}) {
    // In its upper tail the expectation of g comes from the bulk of the law.
    if (side < 0 && plain.integrates && plain.problem.g.width() > 0) continue;
    std::vector<Candidate> candidates;
    for (const Part& part : parts) {
      for (const Candidate& one : candidates_in(part, pilot, own, side, tolerated))
        candidates.push_back(one);
    }
    if (candidates.empty()) continue;
    try {
      if (auto part = steer(plain, std::move(candidates), side, heartbeat))
        steered.push_back(std::move(*part));
    } catch (const Undefined&) {
      continue;  // h is not defined all along those lines
    }
  }
  for (const Part& one : steered) {
    for (Part& part : parts) withdraw(part, one.positions);
  }
  const auto emptied = [](const Part& part) { return part.positions.empty(); };
  parts.erase(std::remove_if(parts.begin(), parts.end(), emptied), parts.end());
  parts.insert(parts.end(), steered.begin(), steered.end());
}

}  // namespace coarea::detail::fibres
