#include "models/variance_steps.hpp"

#include <algorithm>
#include <cmath>

#include "models/builder.hpp"

namespace coarea::detail {
namespace {

// The substeps that a path may take unasked, besides those that its dates need.
constexpr double affordable = 1024;

/// The lengths of each step's substeps.
using Grid = std::vector<std::vector<double>>;

std::size_t size_of(const Grid& grid) {
  std::size_t size = 0;
  for (const auto& step : grid) size += step.size();
  return size;
}

// Beyond this, a positive correlation gives the scheme's price no mean.
double stable_length(const VariancePath& path) {
  return 0.8 / std::max(path.correlation * path.vol_of_vol, 1e-9);
}

// A variance v takes about v / ξ² to die out or to double. What the price gathers by a time t is
// set by v0 + κθt in that way, so substeps start short and lengthen. They may be longer the less
// the variance lingers at zero.
double natural_length(const VariancePath& path, const Timeline& timeline, std::size_t step,
                      double time) {
  const double xi2 = path.vol_of_vol * path.vol_of_vol;
  const double dimension = std::min(4 * path.kappa * path.long_variance / xi2, 1.0);
  const double share = 0.08 * (1 + dimension * dimension);
  const double gathering = (path.v0 + path.kappa * path.long_variance * time) / xi2;
  const double between_dates = std::max(0.25 * path.long_variance / xi2, timeline.length(step) / 8);
  return std::min({share * gathering, 0.25 / path.kappa, between_dates, timeline.dates[step] / 4,
                   timeline.dates.back() / 32});
}

// Cuts each of a grid's substeps to `scale` times the natural length. Gives up past `most`.
Grid subdivided(const Grid& grid, const VariancePath& path, const Timeline& timeline, double scale,
                std::size_t most, std::vector<std::size_t>& counts) {
  Grid finer(grid.size());
  counts.clear();
  std::size_t size = 0;
  for (std::size_t step = 0; step < grid.size(); ++step) {
    auto& lengths = finer[step];
    double time = timeline.start(step);
    for (const double whole : grid[step]) {
      const std::size_t first = lengths.size();
      double covered = 0;
      while (covered < whole * (1 - 1e-6)) {
        if (++size > most) return {};
        const double natural = natural_length(path, timeline, step, time + covered);
        covered += lengths.emplace_back(std::min(scale * natural, stable_length(path)));
      }
      for (std::size_t i = first; i < lengths.size(); ++i) lengths[i] *= whole / covered;
      counts.push_back(lengths.size() - first);
      time += whole;
    }
  }
  return finer;
}

/// Two grids, one within the other.
struct Nested {
  Grid coarse;
  Grid fine;
  std::vector<std::size_t> counts;  // of the fine substeps in each coarse one
  double scale = 1;                 // the fine ones, over their natural length
};

Nested refined(Grid coarse, const VariancePath& path, const Timeline& timeline) {
  const double needed =
      2 * (static_cast<double>(size_of(coarse)) + timeline.dates.back() / stable_length(path));
  const int doublings = timeline.resolution.doublings;
  const auto most = static_cast<std::size_t>(std::ldexp(affordable + needed, doublings));
  Nested grids{std::move(coarse), {}, {}, std::ldexp(1.0, -doublings)};
  while ((grids.fine = subdivided(grids.coarse, path, timeline, grids.scale, most, grids.counts))
             .empty())
    grids.scale *= 1.25;
  return grids;
}

// Joins the fine substeps in fours, as far as the dates allow.
void coarsen(Nested& grids, const VariancePath& path) {
  grids.counts.clear();
  for (std::size_t step = 0; step < grids.fine.size(); ++step) {
    auto& lengths = grids.coarse[step];
    lengths.clear();
    for (const double length : grids.fine[step]) {
      if (lengths.empty() || grids.counts.back() == 4 ||
          lengths.back() + length > stable_length(path)) {
        lengths.push_back(0);
        grids.counts.push_back(0);
      }
      lengths.back() += length;
      ++grids.counts.back();
    }
  }
}

Grid even_grid(const VariancePath& path, const Timeline& timeline, int steps_per_year) {
  Grid grid;
  double size = 0;
  for (std::size_t step = 0; step < timeline.steps(); ++step) {
    const double length = timeline.length(step);
    // A short contract still needs several steps for its variance to move.
    const double least = length / std::min(timeline.dates.back() / 16, stable_length(path));
    const std::size_t count = std::max(substeps(length, steps_per_year), substeps(least, 1));
    size += static_cast<double>(count);
    require_within("the number of steps from steps_per_year", size, 0, 10 * max_dates);
    grid.emplace_back(count, length / static_cast<double>(count));
  }
  return grid;
}

// With β = tanh(κh / 2) / κ, the best linear guess of ∫v is β (v + v') + θ (h - 2β), and that of
// the variance's own noise ∫√v dB is (1 + κβ) (v' - m) / ξ. The guess holds a share 2β / h of that
// noise's variance, and the rest joins the price's independent part.
Substep substep_of(const VariancePath& path, double h) {
  const double x = path.kappa * h;
  const double gone = -std::expm1(-x);
  const double spread = path.vol_of_vol * path.vol_of_vol * gone / path.kappa;
  const double missed = x < 0.02 ? x * x / 12 * (1 - x * x / 10) : 1 - 2 * gone / (x * (2 - gone));
  const double beta = h * (1 - missed) / 2;
  const double correlated = path.correlation * path.correlation * (1 - missed);
  return {h,
          1 - gone,
          path.long_variance * gone,
          spread * (1 - gone),
          spread * path.long_variance * gone / 2,
          (1 - correlated) * beta,
          (1 - correlated) * path.long_variance * h * missed,
          path.correlation * (1 + path.kappa * beta) / path.vol_of_vol - correlated * beta / 2};
}

Substep by_log_length(const VariancePath& path, double h) {
  constexpr double change = 1e-4;
  Substep slope = substep_of(path, h * (1 + change));
  const Substep below = substep_of(path, h * (1 - change));
  for (const auto field :
       {&Substep::length, &Substep::kept, &Substep::pull, &Substep::spread_by_v, &Substep::spread,
        &Substep::variance_by_ends, &Substep::variance, &Substep::leverage})
    slope.*field = (slope.*field - below.*field) / (2 * change);
  return slope;
}

void set_substeps(VariancePath& path, const Grid& grid) {
  for (const auto& lengths : grid) {
    path.first_substep.push_back(path.substeps.size());
    for (const double h : lengths) {
      path.substeps.push_back(substep_of(path, h));
      path.slopes.push_back(by_log_length(path, h));
    }
  }
  path.first_substep.push_back(path.substeps.size());
}

// A coarse substep's normal is the Brownian increment that its fine ones add up to.
void share_drivers(VariancePath& path, const Nested& grids) {
  path.drivers_in_substep = grids.counts;
  std::size_t coarse = 0;
  std::size_t used = 0;
  for (const auto& lengths : grids.fine) {
    for (const double h : lengths) {
      path.driver_weights.push_back(std::sqrt(h / path.substeps[coarse].length));
      if (++used < grids.counts[coarse]) continue;
      used = 0;
      ++coarse;
    }
  }
}

// A central difference of relative size h errs by (e h)² / 6, where e = ∂ log V / ∂ log √v0. In the
// thinnest tail that a correlation gives, e is about as below; it falls as the variance has time
// to forget v0. Nearer the money it is at most the square of a few of the price's own deviations.
double bump_for(const VariancePath& path, double horizon, bool tails) {
  const double xi = path.vol_of_vol;
  const double own = 1 - path.correlation * path.correlation;
  const double early = 12 * path.v0 / (xi * xi * horizon * std::sqrt(own));
  const double late = 2 * path.v0 * (1 + 2 * path.kappa / xi) / (xi * own);
  const double elasticity = std::min(2 + early + late, tails ? HUGE_VAL : 12 / std::sqrt(own));
  return std::clamp(0.17 / elasticity, 0.004, 0.05);
}

}  // namespace

void size_bumps(VariancePath& path, const Timeline& timeline, const Focus& focus) {
  const double first = timeline.dates[0];
  const double near = focus.near_date > 0 ? timeline.dates[focus.near_date]
                                          : std::max(first, timeline.dates.back() / 16);
  path.vol_bump = bump_for(path, focus.first_date_near ? first : near, focus.tails);
  // A deviation grows as the root of time.
  path.time_bump = 2 * bump_for(path, near, focus.tails);
  path.longer.clear();
  path.shorter.clear();
  for (const Substep& substep : path.substeps) {
    path.longer.push_back(substep_of(path, substep.length * (1 + path.time_bump)));
    path.shorter.push_back(substep_of(path, substep.length * (1 - path.time_bump)));
  }
}

void lay_substeps(VariancePath& path, Dynamics& dynamics, const Timeline& timeline,
                  int steps_per_year) {
  const bool automatic = steps_per_year == 0;
  Grid whole_steps;
  for (std::size_t step = 0; step < timeline.steps(); ++step)
    whole_steps.push_back({timeline.length(step)});
  Nested grids =
      refined(automatic ? whole_steps : even_grid(path, timeline, steps_per_year), path, timeline);
  if (automatic) coarsen(grids, path);

  const auto fine = static_cast<double>(size_of(grids.fine));
  const double ratio = fine / static_cast<double>(size_of(grids.coarse));
  StepBias& bias = dynamics.step_bias;
  if (automatic) {
    // The bias falls as the square of a short length, and more slowly while the length is long. A
    // model that needs few substeps has too little for a trial to see.
    const bool mild = fine <= 128 && timeline.resolution.doublings == 0;
    const double order = grids.scale <= 2 ? 1.5 : 0.75;
    if (!mild && ratio >= 2) bias.per_difference = 1 / (std::pow(ratio, order) - 1);
    bias.refinable = fine <= 1.25 * affordable;
  } else if (ratio > 1.5) {
    bias.per_difference = 1;
  }
  bias.advice = automatic ? "Set the model's steps_per_year well above " +
                                text(std::ceil(1 / grids.fine[0][0])) + " to reduce it"
                          : "Raise the model's steps_per_year, or leave it unset";

  const auto trial = timeline.resolution.trial;
  const bool coarse =
      trial == Resolution::Trial::none ? !automatic : trial == Resolution::Trial::coarse;
  set_substeps(path, coarse ? grids.coarse : grids.fine);
  if (trial == Resolution::Trial::coarse) share_drivers(path, grids);
  size_bumps(path, timeline, {});
  dynamics.drivers = std::max(path.substeps.size(), path.driver_weights.size());
}

}  // namespace coarea::detail
