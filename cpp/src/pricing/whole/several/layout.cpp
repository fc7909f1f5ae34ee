#include "pricing/whole/several/layout.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/interrupt.hpp"
#include "market/limits.hpp"
#include "pricing/whole/several/densities.hpp"
#include "pricing/whole/several/split.hpp"

namespace coarea::detail::whole {
namespace {

constexpr std::size_t most_steps = 1100;
// A panel of a ramp's quadrature spans this many cells of a lattice.
constexpr double cells_in_panel = 5;
constexpr double bumps_in_first_cell = 12;
// Substeps at level 0: in a step as long as all the time so far, and in any step.
constexpr double substeps_in_whole_life = 8;
constexpr double least_substeps_in_step = 2.5;
// One between watches moves a barrier by 2% of its discrete shift, and two by 0.01%. So the finest
// of three levels always takes two or more, and more than the coarsest.
constexpr double substeps_between_watches = 0.9;
constexpr double substep_growth = 1.3;

template <class Items, class Test>
std::size_t index_where(const Items& items, Test test) {
  return static_cast<std::size_t>(std::find_if(items.begin(), items.end(), test) - items.begin());
}

// The prices of one asset at which a state's value is needed.
Interval domain_of(const Step& step, std::size_t state, std::size_t asset, const Factors& factors) {
  Interval hull{unbounded, 0};
  for (const Term& term : step.terms) {
    if (term.pays || term.to != state) continue;
    const Factor& factor = factors[term.factor];
    Interval open = factor.between[asset];
    for (const Watch& watch : factors.watches(factor.watches)[asset]) {
      if (watch.start <= step.end + same_date && watch.end >= step.end - same_date)
        open = {std::max(open.lower, watch.lower), std::min(open.upper, watch.upper)};
    }
    hull = {std::min(hull.lower, open.lower), std::max(hull.upper, open.upper)};
  }
  return hull.lower < hull.upper ? hull : Interval();
}

/// Turns a step's terms into products of tables.
class StepPlanner {
 public:
  StepPlanner(StepPlan& plan, const std::vector<Grid>& before, const Factors& factors,
              const std::vector<Densities>& densities)
      : plan_(plan), before_(before), factors_(factors), densities_(densities) {
    plan_.payments.resize(before.size());
    for (const Term& term : plan.step.terms) {
      if (factors[term.factor].driver == 0) {
        add(term, factors[term.factor], term.weight);
      } else {
        add_ramp(term);
      }
    }
  }

  void place_lattices(const std::vector<const Levels*>& levels) {
    for (LawPlan& law : plan_.laws) {
      std::vector<double> anchors = law.starts->prices();
      const auto& cuts = levels[law.asset]->cuts;
      anchors.insert(anchors.end(), cuts.begin(), cuts.end());
      for (const TablePlan& table : law.tables) {
        for (const Integrand& integrand : table.integrands)
          anchors.insert(anchors.end(), {integrand.between.lower, integrand.between.upper});
      }
      const Densities& density = densities_[law.asset];
      law.prices = place_nodes(range_from(*law.starts, law.asset), std::move(anchors),
                               [&](double price) { return density.of_lattice(price); });
    }
  }

 private:
  [[nodiscard]] Interval range_from(const Axis& starts, std::size_t asset) const {
    return densities_[asset].lattice_range({starts.prices().front(), starts.prices().back()});
  }

  Place place_of(const Term& term, const Factor& factor, std::size_t asset) {
    const Axis* starts = before_[term.from][asset];
    auto& laws = plan_.laws;
    const std::size_t law = index_where(laws, [&](const LawPlan& l) { return l.starts == starts; });
    if (law == laws.size()) laws.push_back({asset, starts});

    const Id watches = factors_.watches(factor.watches)[asset].empty() ? 0 : factor.watches;
    auto& tables = laws[law].tables;
    const std::size_t index =
        index_where(tables, [&](const TablePlan& t) { return t.watches == watches; });
    if (index == tables.size()) tables.push_back({watches});

    TablePlan& table = tables[index];
    const Integrand wanted{factor.between[asset], factor.power[asset],
                           term.pays ? nullptr : plan_.grids[term.to][asset], table.rows};
    const std::size_t same = index_where(table.integrands, [&](const Integrand& known) {
      return known.between == wanted.between && known.power == wanted.power &&
             known.splines == wanted.splines;
    });
    if (same == table.integrands.size()) {
      table.integrands.push_back(wanted);
      table.rows += term.pays ? 1 : wanted.splines->size();
    }
    return {law, index, table.integrands[same].first_row};
  }

  // Takes the factor's box alone.
  void add(const Term& term, const Factor& factor, double weight) {
    Places places{};
    for (std::size_t a = 0; a < densities_.size(); ++a) {
      if (weight == 0 || factor.between[a].lower >= factor.between[a].upper) return;
    }
    for (std::size_t a = 0; a < densities_.size(); ++a) places[a] = place_of(term, factor, a);
    if (term.pays) {
      auto& payments = plan_.payments[term.from];
      const std::size_t same = index_where(payments, [&](const Payment& known) {
        return known.pay_date == term.to && known.places == places;
      });
      if (same == payments.size()) payments.push_back({term.to, places, 0});
      payments[same].weight += weight;
      return;
    }
    auto& all = plan_.continuations;
    const std::size_t same = index_where(all, [&](const Continuation& known) {
      return known.to == term.to && known.places == places;
    });
    if (same == all.size()) all.push_back({term.to, places, {}});
    all[same].takers.emplace_back(term.from, weight);
  }

  // A ramp is the integral over u of 1{driver > u}: a stack of boxes.
  void add_ramp(const Term& term) {
    const Factor& factor = factors_[term.factor];
    const Driver& w = factors_.driver(factor.driver);
    std::array<double, most_assets> lowest{};
    std::array<double, most_assets> highest{};
    std::vector<double> kinks;
    for (std::size_t a = 0; a < densities_.size(); ++a) {
      const Interval range = range_from(*before_[term.from][a], a);
      lowest[a] = range.lower;
      highest[a] = range.upper;
      if (w.scale[a] == 0) continue;
      kinks.insert(kinks.end(),
                   {w.scale[a] * factor.between[a].lower, w.scale[a] * factor.between[a].upper});
    }
    const Interval& ramp = factor.ramp;
    const Interval open{std::clamp(w.at(lowest.data()), ramp.lower, ramp.upper),
                        std::clamp(w.at(highest.data()), ramp.lower, ramp.upper)};
    add(term, factor, term.weight * ((w.best ? open.upper : open.lower) - ramp.lower));
    if (open.lower >= open.upper) return;

    const auto panels = place_nodes(open, std::move(kinks), [&](double u) {
      double densest = 0;
      for (std::size_t a = 0; a < densities_.size(); ++a) {
        if (w.scale[a] > 0)
          densest = std::max(densest, densities_[a].of_lattice(u / w.scale[a]) / w.scale[a]);
      }
      return densest / cells_in_panel;
    });
    // Gauss and Legendre's three points.
    const double off_centre = std::sqrt(0.15);
    for (std::size_t p = 1; p < panels.size(); ++p) {
      const double length = panels[p] - panels[p - 1];
      for (const int point : {-1, 0, 1}) {
        const double u = panels[p - 1] + length * (0.5 + point * off_centre);
        Factor box = factor;
        for (std::size_t a = 0; a < densities_.size(); ++a) {
          Interval& between = box.between[a];
          if (w.scale[a] > 0 && w.best) between.upper = std::min(between.upper, u / w.scale[a]);
          if (w.scale[a] > 0 && !w.best) between.lower = std::max(between.lower, u / w.scale[a]);
        }
        add(term, box, (w.best ? -1 : 1) * term.weight * length * (point == 0 ? 8 : 5) / 18);
      }
    }
  }

  StepPlan& plan_;
  const std::vector<Grid>& before_;
  const Factors& factors_;
  const std::vector<Densities>& densities_;
};

}  // namespace

Layout::Layout(const Problem& problem, double level) : today(1) {
  const std::size_t assets = problem.reaches.size();
  const Factors& factors = *problem.automaton.factors;
  if (problem.automaton.steps.size() > most_steps) throw Obstacle("has too many dates");
  const std::vector<Step> split = split_steps(problem, level);
  rules = {problem.dependence.rule(level, true), problem.dependence.rule(level, false)};
  std::vector<std::vector<Levels>> levels(assets);
  for (std::size_t a = 0; a < assets; ++a) {
    for (const Step& step : split) levels[a].push_back(levels_of(step, factors, a));
  }
  steps.reserve(split.size());
  for (std::size_t k = 0; k < split.size(); ++k) {
    check_interrupt();
    StepPlan& plan = steps.emplace_back(StepPlan{split[k]});
    plan.grids.resize(plan.step.states);
    const double share = std::sqrt((plan.step.end - plan.step.start) / plan.step.end);
    const double fineness = std::pow(substep_growth, level);
    plan.pace = {std::max(substeps_in_whole_life * share, least_substeps_in_step) * fineness,
                 substeps_between_watches * std::pow(2, level / 2)};
    std::vector<Densities> densities;
    std::vector<const Levels*> own_levels;
    for (std::size_t a = 0; a < assets; ++a) {
      const Reach& reach = problem.reaches[a];
      const Densities& density = densities.emplace_back(problem, a, split, levels[a], k, level);
      own_levels.push_back(&levels[a][k]);
      if (k == 0) {
        const double cell = reach.deviation(reach.spot(), 0, plan.step.end) / density.cells();
        today[0].push_back(&axes.emplace_back(
            around_spot(reach.spot(), cell / bumps_in_first_cell, levels[a][0]), reach.offset()));
      }
      std::map<Interval, const Axis*> by_domain;
      for (std::size_t s = 0; s < plan.step.states; ++s) {
        const Interval domain = domain_of(plan.step, s, a, factors);
        const Axis*& axis = by_domain[domain];
        if (axis == nullptr)
          axis = &axes.emplace_back(density.spline_nodes(domain), reach.offset());
        plan.grids[s].push_back(axis);
      }
    }
    StepPlanner(plan, grids_before(k), factors, densities).place_lattices(own_levels);
  }
}

}  // namespace coarea::detail::whole
