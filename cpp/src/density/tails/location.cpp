#include "density/tails/location.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "density/pilot.hpp"
#include "density/thresholds/routes.hpp"
#include "runtime/moments.hpp"

namespace coarea::detail::fibres {
namespace {

/// A tail's probability at a threshold, its error, and the density of h there.
struct Reading {
  double mass = 0;
  double error = 0;
  double density = 0;
};

/// Draws of one part, in a few replicates whose scatter shows their error.
class TailPilot {
 public:
  TailPilot(const Part& part, std::size_t size) : draws_{part.integrand.problem.law.dim(), {}} {
    const bool sobol = part.integrand.problem.law.distribution().normals > 0;
    const std::size_t each = size / replicates;
    for (std::size_t r = 0; r < replicates; ++r) {
      Lot lot{0, Lot::pilot_stream, r * each, each};
      if (sobol) lot.replicate = r;
      Reals ratios;
      const Draws more = part.draw(lot, ratios);
      draws_.x.insert(draws_.x.end(), more.x.begin(), more.x.end());
      draws_.white.insert(draws_.white.end(), more.white.begin(), more.white.end());
      ratios_.insert(ratios_.end(), ratios.begin(), ratios.end());
    }
  }

  /// At each of the integrand's thresholds.
  std::vector<Reading> read(const Integrand& integrand, const std::vector<bool>& above,
                            const Heartbeat& heartbeat) {
    const std::size_t size = ratios_.size();
    const std::size_t levels = above.size();
    const std::size_t step = std::clamp<std::size_t>(2'000'000 / integrand.work(), 1, 1024);
    std::vector<Reading> readings(levels);
    Reals means(levels * replicates);
    for (std::size_t first = 0; first < size; first += step) {
      heartbeat();
      const std::size_t count = std::min(step, size - first);
      const Crossings crossings(integrand, draws_.view().slice(first, count), notes);
      const Reals densities = crossings.derivatives({});
      for (std::size_t k = 0; k < levels; ++k) {
        const Reals masses = crossings.masses(k, above[k]);
        for (std::size_t i = 0; i < count; ++i) {
          const double weight = ratios_[first + i] / static_cast<double>(size);
          means[k * replicates + (first + i) * replicates / size] +=
              replicates * weight * masses[i];
          readings[k].density += weight * densities[i * levels + k];
        }
      }
    }
    for (std::size_t k = 0; k < levels; ++k) {
      const Estimate mass = Moments::of(&means[k * replicates], replicates).estimate();
      readings[k].mass = mass.value;
      readings[k].error = mass.standard_error;
    }
    return readings;
  }

  Notes notes;

 private:
  static constexpr std::size_t replicates = 8;

  Draws draws_;
  Reals ratios_;
};

/// Newton's method on the log of the tail, kept within a bracket.
class QuantileSearch {
 public:
  explicit QuantileSearch(Location& location) : at(location), stride_(location.scale) {
    at.atom = false;
  }

  /// Takes the reading at the centre, and moves that unless it will do. Returns whether it will.
  bool take(const Reading& reading, const Reals& plateaus) {
    const double excess = std::log(reading.mass / at.tail);
    const double length = at.tail / reading.density;
    if (rounds_++ == 0) first_excess = excess;
    error = reading.error / at.tail;
    if (std::abs(excess) < std::clamp(error / 3, 1e-6, 0.03)) {
      at.step = std::min(std::clamp(3 * error, least_step, most_step) * length, at.scale / 2);
      return true;
    }
    const bool too_low = at.above == (excess > 0);
    (too_low ? lower_ : upper_) = at.centre;
    if (upper_ - lower_ <= 1e-15 * std::abs(at.centre) || rounds_ == most_rounds) {
      if (std::isfinite(upper_)) at.centre = upper_;
      at.atom = true;
      return true;
    }
    const double change = (at.above ? excess : -excess) * reading.mass / reading.density;
    at.centre = next(at.centre + change, too_low, plateaus);
    return false;
  }

  Location& at;
  /// The log of the tail over its target, where the search began.
  double first_excess = 0;
  /// Of the tail, as a share of it.
  double error = 0;

 private:
  /// Shares of the length over which the tail falls by e. A longer step bends the interpolation.
  static constexpr double least_step = 0.02;
  static constexpr double most_step = 0.3;
  static constexpr int patience = 6;
  static constexpr int most_rounds = 200;

  double next(double newton, bool too_low, const Reals& plateaus) {
    if (std::isinf(upper_ - lower_)) {
      stride_ *= 2;
      return std::abs(newton - at.centre) < stride_ ? newton
                                                    : at.centre + (too_low ? stride_ : -stride_);
    }
    // Newton's method circles a jump. A plateau of h says where that may be.
    for (const double level : plateaus) {
      if (rounds_ < patience || level <= lower_ || level > upper_) continue;
      const double below = std::nextafter(level, lower_);
      if (below == lower_ && level == upper_) rounds_ = most_rounds - 1;
      return level < upper_ || below == lower_ ? level : below;
    }
    const bool trusted =
        newton > lower_ && newton < upper_ && (rounds_ < patience || rounds_ % 2 == 0);
    return trusted ? newton : lower_ + (upper_ - lower_) / 2;
  }

  double lower_ = -infinity;
  double upper_ = infinity;
  double stride_;
  int rounds_ = 0;
};

struct Solved {
  double worst_error = 0;
  double worst_first_excess = 0;
};

Solved solve_part(Part& part, std::size_t size, std::vector<Location>& locations,
                  const Heartbeat& heartbeat) {
  TailPilot pilot(part, size);
  std::vector<QuantileSearch> searches;
  std::vector<QuantileSearch*> open;
  searches.reserve(part.positions.size());
  open.reserve(part.positions.size());
  for (const std::size_t k : part.positions) open.push_back(&searches.emplace_back(locations[k]));
  Reals& thresholds = part.integrand.levels;
  while (!open.empty()) {
    thresholds.clear();
    std::vector<bool> above;
    for (const QuantileSearch* search : open) {
      thresholds.push_back(search->at.centre);
      above.push_back(search->at.above);
    }
    const std::vector<Reading> readings = pilot.read(part.integrand, above, heartbeat);
    std::vector<QuantileSearch*> still;
    for (std::size_t k = 0; k < open.size(); ++k) {
      if (!open[k]->take(readings[k], pilot.notes.plateaus)) still.push_back(open[k]);
    }
    open = std::move(still);
  }
  Solved solved;
  thresholds.clear();
  for (const QuantileSearch& search : searches) {
    Location& at = search.at;
    thresholds.push_back(at.centre);
    const auto near = [&](double level) { return std::abs(level - at.centre) <= 2 * at.step; };
    at.near_atom = std::any_of(pilot.notes.plateaus.begin(), pilot.notes.plateaus.end(), near);
    if (!at.atom) solved.worst_error = std::max(solved.worst_error, search.error);
    solved.worst_first_excess = std::max(solved.worst_first_excess, std::abs(search.first_excess));
  }
  return solved;
}

// The plain fibres may misplace a far quantile, so the aim is taken again if it moves far.
std::vector<Part> aimed(Part plain, std::vector<Location>& locations, const Heartbeat& heartbeat) {
  // The weights beyond a quantile vary much more than those at it, which the rehearsal sees.
  constexpr double tolerated_variation = 0.5;
  constexpr int most_aims = 4;
  constexpr double far = 2;  // in the log of the tail
  for (int aim = 1;; ++aim) {
    std::vector<Part> parts{plain};
    steer_to_rare_thresholds(parts, heartbeat, tolerated_variation);
    double moved = 0;
    for (Part& part : parts) {
      if (part.mixture)
        moved =
            std::max(moved, solve_part(part, Pilot::size, locations, heartbeat).worst_first_excess);
    }
    if (moved < far || aim == most_aims) return parts;
    for (std::size_t k = 0; k < locations.size(); ++k)
      plain.integrand.levels[k] = locations[k].centre;
  }
}

}  // namespace

Located locate(const Problem& problem, const Reals& levels, const Mapping& mapping,
               const std::function<void()>& poll) {
  // A pilot grows until its tails are this close, which keeps the run's thresholds close too.
  constexpr double close_enough = 0.03;
  constexpr std::size_t largest_pilot = 4096;
  const Distribution& law = problem.law.distribution();
  const Heartbeat heartbeat(poll);
  const Reals own = fibres::levels(problem.h, Pilot(law).points());
  const double median = quantile(own, 0.5);
  double spread = quantile(own, 0.9) - quantile(own, 0.1);
  if (spread == 0) spread = median == 0 ? 1 : std::abs(median);
  Located found;
  Part plain{{problem, {}, {}, false}, {}};
  for (const double level : levels) {
    plain.positions.push_back(found.locations.size());
    plain.integrand.levels.push_back(quantile(own, level));
    found.locations.push_back(
        {level >= 0.5, std::min(level, 1 - level), plain.integrand.levels.back(), 0, spread});
  }
  const bool automatic = mapping.kind == Mapping::Kind::automatic;
  Routes routes = automatic
                      ? route_for_quantiles(law, problem.h, levels, poll)
                      : choose_routes(law, problem.h, plain.integrand.levels, mapping, true, poll);
  plain.integrand.route = routes.parts[0].route;
  found.warnings = std::move(routes.warnings);
  // A line leaves a t law's scale to the samples. Drawn wider, it gives bounded weights in a tail.
  const bool on_lines =
      plain.integrand.route.fibration.kind == Fibration::Kind::line && law.dim > 1;
  if (on_lines && law.ellipse() != nullptr && law.ellipse()->df < 30) plain.widening = 1.5;
  solve_part(plain, Pilot::size, found.locations, heartbeat);
  for (Location& at : found.locations) at.scale = spread + std::abs(at.centre - median);
  found.parts = automatic ? aimed(plain, found.locations, heartbeat) : std::vector<Part>{plain};
  for (Part& part : found.parts) {
    for (std::size_t size = Pilot::size; size <= largest_pilot; size *= 4) {
      if (solve_part(part, size, found.locations, heartbeat).worst_error < close_enough) break;
    }
  }
  return found;
}

bool has_infinite_mean(const Problem& problem) {
  constexpr std::size_t bases = 8;
  constexpr std::size_t most_axes = 128;
  // Between these two deviations a normal tail thins by a factor of e to this power.
  constexpr double near = 6;
  constexpr double far = 8;
  constexpr double thinning = 14.277;
  const Distribution& law = problem.law.distribution();
  const std::size_t dim = law.normals;
  if (dim == 0) return false;
  const Function h = problem.in_normals().h;
  const Reals z = Lot{0, Lot::pilot_stream, 0, bases}.normals(dim);
  const Reals own = values_at(h, {z.data(), bases, dim});
  for (std::size_t j = 0; j < std::min(dim, most_axes); ++j) {
    Reals moved;
    for (const double place : {near, far, -near, -far}) {
      const std::size_t first = moved.size();
      moved.insert(moved.end(), z.begin(), z.end());
      for (std::size_t i = 0; i < bases; ++i) moved[first + i * dim + j] = place;
    }
    const Reals values = values_at(h, {moved.data(), 4 * bases, dim});
    for (const std::size_t side : {std::size_t{0}, 2 * bases}) {
      for (std::size_t i = 0; i < bases; ++i) {
        const double first = values[side + i] - own[i];
        const double second = values[side + bases + i] - own[i];
        if (first > 0 && second >= first * std::exp(0.99 * thinning)) return true;
      }
    }
  }
  return false;
}

}  // namespace coarea::detail::fibres
