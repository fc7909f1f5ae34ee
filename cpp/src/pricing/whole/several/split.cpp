#include "pricing/whole/several/split.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

// At level 0 a step may be this many of the contract's typical ones, or of so many years. Two
// levels up it is half that, so the error estimate sees the bias.
constexpr double typical_steps_in_one = 1.9;
constexpr double longest_typical_step = 0.35;
// A smile biases late steps less than a watch does, but early ones much more.
constexpr double smile_pace = 0.6;
constexpr double smile_lead = 1.2;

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
  double even_weight = 1;
  double log_weight = 0;
  double touch = 1;

  [[nodiscard]] double reading(double time) const {
    return even_weight * time + root_weight * std::sqrt(time) +
           log_weight * std::log1p(time / touch);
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
  const double fineness = std::pow(2, level / 2);
  const std::vector<double> pillars = vol_pillars(problem);

  std::vector<Step> shorter;
  for (Step step : steps) {
    const Watches* const watches = joint_watches(step, factors);
    Clock clock{bent ? smile_pace * smile_lead * std::sqrt(horizon) : 0};
    if (watches == nullptr) clock.even_weight = smile_pace;
    double longest = typical_steps_in_one * typical / fineness;
    if (watches != nullptr) {
      clock.log_weight = typical;
      clock.touch = time_to_joint_touch(problem, step, *watches);
      longest *= std::min(std::sqrt(2 * (1 - problem.dependence.strongest())), 1.0);
    }
    const double from = clock.reading(step.start);
    const double span = clock.reading(step.end) - from;
    const double asked = (step.end - step.start) / problem.longest_step - 1e-6;
    const auto parts = static_cast<int>(
        bent || watches != nullptr ? std::ceil(std::max(span / longest, asked)) : 1);
    std::vector<double> cuts = pillars;
    double before = step.start;
    for (int part = 1; part < parts; ++part) {
      const double cut = clock.time(from + span * part / parts, step.start, step.end);
      cuts.push_back(watches == nullptr ? cut : on_nearby_watch(cut, *watches, (cut - before) / 2));
      before = cut;
    }
    std::sort(cuts.begin(), cuts.end());
    for (const double cut : cuts) {
      // A sliver would need a very fine lattice, and cannot bias much.
      const double sliver = 0.01 * std::min({step.end - step.start, longest, cut});
      if (cut > step.start + sliver && cut < step.end - sliver)
        shorter.push_back(cut_from(step, cut, factors));
    }
    shorter.push_back(std::move(step));
  }
  return shorter;
}

}  // namespace coarea::detail::whole
