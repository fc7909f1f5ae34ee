#include "pricing/whole/several/split.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>

#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

// At level 0 a step may be so many of the contract's typical ones, or of so many years.
constexpr double typical_steps_in_bent = 6.25;
constexpr double typical_steps_in_watched = 1.35;
constexpr double longest_typical_step = 0.35;
// Each level has so many times the steps. A watch's bias falls slowly, and shows only if every one
// of the contract's steps is cut more finely than a level before.
constexpr double bent_growth = 1.68;
constexpr double watched_growth = 2;
constexpr double least_watched_parts = 0.7;
constexpr int most_dates_in_part = 2;
// A smile biases early steps far more than late ones.
constexpr double smile_lead = 0.272;

bool bends_law(const Diffusion& diffusion) {
  return diffusion.surface().has_smile() || diffusion.decrement() > 0 ||
         std::any_of(diffusion.slots().begin(), diffusion.slots().end(),
                     [](const Diffusion::Slot& slot) { return slot.drop != nullptr; });
}

// A term's watches, if they are on two assets or more.
const Watches* joint_watches(const Step& step, const Factors& factors) {
  for (const Term& term : step.terms) {
    const Watches& watches = factors.watches(factors[term.factor].watches);
    const auto is_watched = [](const std::vector<Watch>& list) { return !list.empty(); };
    if (std::count_if(watches.begin(), watches.end(), is_watched) > 1) return &watches;
  }
  return nullptr;
}

// Roughly when a second asset can first touch its barrier.
double time_to_joint_touch(const Problem& problem, const Step& step, const Watches& watches) {
  constexpr double share_of_diffusion_time = 1.0 / 6;
  constexpr double half_a_day = 0.002;
  std::vector<double> times;
  for (std::size_t a = 0; a < problem.reaches.size(); ++a) {
    if (watches[a].empty()) continue;
    const Reach& reach = problem.reaches[a];
    const Watch& first = watches[a][0];
    const double room = std::min(reach.spot() / first.lower, first.upper / reach.spot());
    const double deviations =
        std::max(std::log(room), 0.0) / reach.deviation(reach.spot(), 0, step.end);
    times.push_back(first.start + share_of_diffusion_time * deviations * deviations * step.end);
  }
  std::sort(times.begin(), times.end());
  return std::max(times[1], half_a_day);
}

// Steps are even on this clock. It runs faster at first, where gamma is made and a smile changes
// most, and faster still where two assets start near their barriers.
struct Clock {
  double root_weight = 0;
  double log_weight = 0;
  double touch = 1;

  [[nodiscard]] double reading(double time) const {
    return time + root_weight * std::sqrt(time) + log_weight * std::log1p(time / touch);
  }
  [[nodiscard]] double time(double wanted, double early, double late) const {
    constexpr int halvings = 30;
    for (int k = 0; k < halvings; ++k) {
      const double middle = (early + late) / 2;
      (reading(middle) < wanted ? early : late) = middle;
    }
    return early;
  }
};

// On a watched date, a state's nodes can start at the barrier.
double on_nearby_watch(double cut, const Watches& watches, double reach) {
  double nearest = cut;
  for (const std::vector<Watch>& list : watches) {
    for (const Watch& watch : list) {
      if (watch.start != watch.end || std::abs(watch.end - cut) >= reach) continue;
      reach = std::abs(watch.end - cut);
      nearest = watch.end;
    }
  }
  return nearest;
}

// The dates within a step on which any term watches, unless one watches continuously.
std::optional<std::vector<double>> watched_dates(const Step& step, const Factors& factors) {
  std::set<Id> lists;
  for (const Term& term : step.terms) lists.insert(factors[term.factor].watches);
  std::vector<double> dates;
  for (const Id id : lists) {
    for (const std::vector<Watch>& list : factors.watches(id)) {
      for (const Watch& watch : list) {
        if (watch.start != watch.end) return {};
        if (watch.end < step.end - same_date) dates.push_back(watch.end);
      }
    }
  }
  std::sort(dates.begin(), dates.end());
  dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
  return dates;
}

// Up to the cut, each state is carried under each of the watches that its terms have.
Step cut_from(Step& step, double time, Factors& factors) {
  Step early{step.start, time, 0, {}};
  for (Term& term : step.terms) {
    Factor watched;
    watched.watches = factors[term.factor].watches;
    const Term carried{term.from, early.states, false, factors.add(watched), 1};
    const auto same = std::find_if(early.terms.begin(), early.terms.end(), [&](const Term& known) {
      return known.from == carried.from && known.factor == carried.factor;
    });
    term.from = static_cast<std::size_t>(same - early.terms.begin());
    if (same == early.terms.end()) early.terms.push_back(carried);
    early.states = early.terms.size();
  }
  step.start = time;
  return early;
}

std::vector<double> vol_pillars(const Problem& problem) {
  std::vector<double> pillars;
  for (const Reach& reach : problem.reaches) {
    const LocalSurface& surface = reach.diffusion().surface();
    for (std::size_t p = 0; !surface.has_smile() && p + 1 < surface.pieces.size(); ++p)
      pillars.push_back(surface.pieces[p].end);
  }
  return pillars;
}

}  // namespace

bool watches_assets_together(const Automaton& automaton) {
  return std::any_of(automaton.steps.begin(), automaton.steps.end(), [&](const Step& step) {
    return joint_watches(step, *automaton.factors) != nullptr;
  });
}

std::vector<Step> split_steps(const Problem& problem, double level) {
  const std::vector<Step>& steps = problem.automaton.steps;
  Factors& factors = *problem.automaton.factors;
  const bool bent = std::any_of(problem.reaches.begin(), problem.reaches.end(),
                                [](const Reach& reach) { return bends_law(reach.diffusion()); });
  const double horizon = steps.back().end;
  const double typical =
      std::min(horizon / static_cast<double>(steps.size()), longest_typical_step);
  const double closeness = std::min(std::sqrt(2 * (1 - problem.dependence.strongest())), 1.0);
  const std::vector<double> pillars = vol_pillars(problem);

  std::vector<Step> shorter;
  for (Step step : steps) {
    const Watches* const watches = joint_watches(step, factors);
    const bool watched = watches != nullptr;
    const double in_one = watched ? typical_steps_in_watched : typical_steps_in_bent;
    const double longest = in_one * typical * closeness;
    Clock clock{bent ? smile_lead * in_one * std::sqrt(horizon) : 0};
    if (watched) {
      clock.log_weight = typical;
      clock.touch = time_to_joint_touch(problem, step, *watches);
    }
    const double from = clock.reading(step.start);
    const double span = clock.reading(step.end) - from;
    const double asked = (step.end - step.start) / problem.longest_step - 1e-6;
    const double wanted = std::max(span / longest, watched ? least_watched_parts : 0) *
                          std::pow(watched ? watched_growth : bent_growth, level);
    const auto parts = static_cast<int>(bent || watched ? std::ceil(std::max(wanted, asked)) : 1);
    std::vector<double> cuts = pillars;
    // A cut at every date leaves no bias at all.
    const auto dates = watched ? watched_dates(step, factors) : std::nullopt;
    const bool has_few_dates =
        dates && static_cast<int>(dates->size()) < most_dates_in_part * parts;
    if (has_few_dates) cuts.insert(cuts.end(), dates->begin(), dates->end());
    double before = step.start;
    for (int part = 1; part < parts && (bent || !has_few_dates); ++part) {
      const double cut = clock.time(from + span * part / parts, step.start, step.end);
      cuts.push_back(watched ? on_nearby_watch(cut, *watches, (cut - before) / 2) : cut);
      before = cut;
    }
    std::sort(cuts.begin(), cuts.end());
    for (const double cut : cuts) {
      // A sliver would need a very fine lattice, and cannot bias much.
      const double sliver = 0.01 * std::min({(step.end - step.start) / parts, cut});
      if (cut > step.start + sliver && cut < step.end - sliver)
        shorter.push_back(cut_from(step, cut, factors));
    }
    shorter.push_back(std::move(step));
  }
  return shorter;
}

}  // namespace coarea::detail::whole
