// One asset needs no spline: its values stay on one lattice from the last date to today.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/interrupt.hpp"
#include "pricing/whole/exercise.hpp"
#include "pricing/whole/spacing.hpp"
#include "pricing/whole/sweep.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

/// By state, then node.
using Values = std::vector<std::vector<double>>;

/// The terms of a step that share their watches. Each state that they start from is a column.
struct Columns {
  Id watches;
  std::vector<std::size_t> states;
  std::vector<std::pair<const Term*, std::size_t>> terms;
};

std::vector<Columns> columns_of(const Step& step, const Factors& factors) {
  std::vector<Columns> groups;
  for (const Term& term : step.terms) {
    const Id watches = factors[term.factor].watches;
    auto group = std::find_if(groups.begin(), groups.end(),
                              [&](const Columns& known) { return known.watches == watches; });
    if (group == groups.end()) group = groups.insert(group, {watches, {}, {}});
    auto& states = group->states;
    const auto column = static_cast<std::size_t>(
        std::find(states.begin(), states.end(), term.from) - states.begin());
    if (column == states.size()) states.push_back(term.from);
    group->terms.emplace_back(&term, column);
  }
  return groups;
}

/// Both passes, on one lattice.
class LatticeSweep {
 public:
  LatticeSweep(const Problem& problem, const Diffusion& diffusion, std::vector<double> prices,
               const std::vector<Pace>& paces)
      : problem_(problem),
        steps_(problem.automaton.steps),
        factors_(*problem.automaton.factors),
        lattice_(diffusion, std::move(prices)),
        n_(lattice_.prices().size()),
        paces_(paces),
        ends_(steps_.size()),
        holds_(steps_.size()) {}

  /// Today's values, by node.
  std::vector<double> backward(bool keeps) {
    Values values(steps_.back().states, std::vector<double>(n_));
    for (std::size_t k = steps_.size(); k-- > 0;) {
      check_interrupt();
      if (const auto& right = steps_[k].exercise) holds_[k] = exercise(*right, values);
      Values earlier(k == 0 ? 1 : steps_[k - 1].states, std::vector<double>(n_));
      for (const Columns& group : columns_of(steps_[k], factors_)) {
        const std::size_t width = padded(group.states.size());
        std::vector<double> rows = end_rows(group, values);
        passage(k, group).carry_values(rows.data(), width);
        for (std::size_t c = 0; c < group.states.size(); ++c) {
          for (std::size_t j = 0; j < n_; ++j) earlier[group.states[c]][j] += rows[j * width + c];
        }
      }
      if (keeps) ends_[k] = std::move(values);
      values = std::move(earlier);
    }
    return values[0];
  }

  void forward(std::size_t start, std::vector<double>& flows, Diffusion::Adjoint& adjoint) {
    Values masses(1, std::vector<double>(n_));
    masses[0][start] = 1;
    for (std::size_t k = 0; k < steps_.size(); ++k) {
      check_interrupt();
      Values later(steps_[k].states, std::vector<double>(n_));
      for (const Columns& group : columns_of(steps_[k], factors_)) {
        const std::size_t width = padded(group.states.size());
        std::vector<double> rows(n_ * width);
        for (std::size_t c = 0; c < group.states.size(); ++c) {
          for (std::size_t j = 0; j < n_; ++j) rows[j * width + c] = masses[group.states[c]][j];
        }
        const Passage moves = passage(k, group);
        moves.carry_adjoint(rows.data(), end_rows(group, ends_[k]).data(), width);
        moves.carry_masses(rows.data(), width);
        for (const auto& [term, c] : group.terms) {
          const std::vector<double>& share = shares(term->factor);
          for (std::size_t j = 0; j < n_; ++j) {
            (term->pays ? flows[term->to] : later[term->to][j]) +=
                term->weight * share[j] * rows[j * width + c];
          }
        }
      }
      if (const auto& right = steps_[k].exercise) pay_exercise(*right, holds_[k], later, flows);
      masses = std::move(later);
    }
    lattice_.take_adjoint(adjoint);
  }

 private:
  Passage passage(std::size_t k, const Columns& group) {
    return lattice_.passage(steps_[k].start, steps_[k].end, factors_.watches(group.watches)[0],
                            paces_[k]);
  }

  const std::vector<double>& shares(Id id) {
    const Factor& factor = factors_[id];
    std::vector<double>& shares = shares_[{factor.between[0], factor.power[0]}];
    for (std::size_t j = shares.size(); j < n_; ++j) {
      shares.push_back(lattice_.share_between(j, factor.between[0].lower, factor.between[0].upper));
      for (int k = 0; k < factor.power[0]; ++k) shares.back() *= lattice_.prices()[j];
    }
    return shares;
  }

  std::vector<double> end_rows(const Columns& group, const Values& values) {
    const std::size_t width = padded(group.states.size());
    std::vector<double> rows(n_ * width);
    for (const auto& [term, c] : group.terms) {
      const std::vector<double>& share = shares(term->factor);
      for (std::size_t j = 0; j < n_; ++j) {
        const double worth = term->pays ? problem_.discounts[term->to] : values[term->to][j];
        rows[j * width + c] += term->weight * share[j] * worth;
      }
    }
    return rows;
  }

  std::vector<double> amounts(const Sum& amount) {
    std::vector<double> all(n_);
    for (const Summand& part : amount) {
      const std::vector<double>& share = shares(part.factor);
      for (std::size_t j = 0; j < n_; ++j) all[j] += part.weight * share[j];
    }
    return all;
  }

  // Gives the chance of holding on.
  Values exercise(const Exercise& right, Values& values) {
    const std::vector<double>& x = lattice_.prices();
    Values holds(values.size(), std::vector<double>(n_));
    for (std::size_t s = 0; s < values.size(); ++s) {
      std::vector<double> gain = amounts(right.amounts[s]);
      for (std::size_t j = 0; j < n_; ++j)
        gain[j] = problem_.discounts[right.pay_date] * gain[j] - values[s][j];
      for (std::size_t j = 0; j < n_; ++j) {
        const std::size_t below = j == 0 ? 0 : j - 1;
        const std::size_t above = std::min(j + 1, n_ - 1);
        // An anchor can make a cell tiny, so the spacing is the widest nearby.
        const std::size_t first = j < 3 ? 0 : j - 3;
        const std::size_t last = std::min(j + 3, n_ - 1);
        double spacing = 0;
        for (std::size_t i = first; i < last; ++i) spacing = std::max(spacing, x[i + 1] - x[i]);
        const double slope = std::abs(gain[above] - gain[below]) / (x[above] - x[below]);
        const Choice choice = choose(values[s][j], gain[j], slope * spacing, right.raises);
        values[s][j] = choice.value;
        holds[s][j] = choice.holds;
      }
    }
    return holds;
  }

  void pay_exercise(const Exercise& right, const Values& holds, Values& masses,
                    std::vector<double>& flows) {
    for (std::size_t s = 0; s < masses.size(); ++s) {
      const std::vector<double> amount = amounts(right.amounts[s]);
      for (std::size_t j = 0; j < n_; ++j) {
        const double chance = masses[s][j] * (1 - holds[s][j]);
        right.pay(chance * amount[j], chance, flows);
        masses[s][j] *= holds[s][j];
      }
    }
  }

  const Problem& problem_;
  const std::vector<Step>& steps_;
  const Factors& factors_;
  Lattice lattice_;
  std::size_t n_;
  const std::vector<Pace>& paces_;
  std::map<std::pair<Interval, int>, std::vector<double>> shares_;
  // By step, at its end.
  std::vector<Values> ends_;
  std::vector<Values> holds_;
};

class OneAssetSweep final : public Sweep {
 public:
  OneAssetSweep(const Problem& problem, double level) : problem_(problem) {
    const double fineness = std::pow(growth, level);
    const Reach& reach = problem.reaches[0];
    const auto& steps = problem.automaton.steps;
    const double horizon = steps.back().end;
    const double spot = reach.spot();
    const double cells = cells_in_deviation * fineness;

    Bends bends(reach);
    const double first_deviation = reach.deviation(spot, 0, steps[0].end);
    bends.add(spot, first_deviation);
    starts_ = around_spot(spot, first_deviation / (bumps_in_cell * cells),
                          levels_of(steps[0], *problem.automaton.factors, 0));
    std::vector<double> anchors = starts_;
    double substeps = 0;
    for (const Step& step : steps) {
      const Levels levels = levels_of(step, *problem.automaton.factors, 0);
      anchors.insert(anchors.end(), levels.cuts.begin(), levels.cuts.end());
      for (const double cut : levels.cuts)
        bends.add(cut, reach.deviation(cut, step.start, step.end));
      for (const double cut : levels.watched)
        bends.add(cut, reach.deviation(cut, step.end - levels.watch_gap, step.end));
      // A short step late in life leaves errors that the long time before it smooths away.
      const double share = (step.end - step.start) / step.end;
      paces_.push_back({std::max(substeps_in_life * std::sqrt(share), least_substeps) * fineness,
                        least_substeps * fineness});
      substeps += std::max(paces_.back().substeps, std::ceil(paces_.back().between_watches) *
                                                       static_cast<double>(levels.watched_dates));
    }
    Interval range{starts_[0], starts_[2]};
    const double deviations = std::min(4.5 + level / 2, Spread::furthest);
    const bool exercises =
        std::any_of(steps.begin(), steps.end(), [](const Step& step) { return step.exercise; });
    for (const double time : {horizon, horizon / 4, horizon / 16}) {
      const Spread spread = reach.spread(time);
      range = {std::min(range.lower, spread.price(-deviations)),
               std::max(range.upper, spread.price(deviations))};
      const double deviation = reach.deviation(spread.price(0), 0, time);
      bends.add({std::min(spot, spread.price(0)), std::max(spot, spread.price(0))}, deviation);
      if (exercises) bends.add({spread.price(-1.5), spread.price(1.5)}, deviation / 2);
    }
    prices_ = place_nodes(range, std::move(anchors), [&](double price) {
      return cells / (std::min(bends.scale(reach.z(price)), 1.0) * (price + reach.offset()));
    });
    const auto nodes = static_cast<double>(3 * prices_.size());
    cost_.seconds = nodes * (40e-9 * substeps + 40e-9 * static_cast<double>(steps.size()) + 2e-6);
    for (const Step& step : steps) cost_.bytes += 16 * nodes * static_cast<double>(step.states);
    cost_.bytes += nodes * 64 * substeps / static_cast<double>(12 * steps.size());
  }

  [[nodiscard]] Cost cost() const override { return cost_; }

  [[nodiscard]] Swept run(const Request& request) const override {
    const Diffusion& diffusion = *request.diffusions[0];
    std::vector<Pace> paces = paces_;
    for (Pace& pace : paces) pace.stretches = request.stretches;
    const std::size_t pay_dates = problem_.discounts.size();
    std::vector<Swept> both(
        2, {0, {0}, {0}, std::vector<double>(pay_dates), {diffusion.new_adjoint()}, {0}});
    Swept total = both[0];
    // Waking a thread would take longer than a small sweep.
    const int threads = cost_.seconds > 2e-3 ? request.threads : 1;
    parallel_for(2, threads, [&](std::size_t coarse, std::size_t) {
      const std::vector<double> prices = coarse == 1 ? prices_ : bisected(prices_);
      LatticeSweep sweep(problem_, diffusion, prices, paces);
      const std::vector<double> values = sweep.backward(request.adjoint);
      const auto at = [&](std::size_t start) {
        return values[nearest_node(prices, starts_[start])];
      };
      const double bump = starts_[2] - starts_[1];
      Swept& swept = both[coarse];
      swept.price = at(1);
      swept.delta[0] = (at(2) - at(0)) / (2 * bump);
      const double bend = at(2) - 2 * at(1) + at(0);
      swept.gamma[0] = std::abs(bend) > rounding * std::abs(at(1)) ? bend / (bump * bump) : 0;
      if (request.adjoint)
        sweep.forward(nearest_node(prices, starts_[1]), swept.flows, swept.adjoints[0]);
    });
    const auto extrapolate = [](double fine, double coarse) {
      return fine_weight * fine + coarse_weight * coarse;
    };
    const auto& [fine, coarse] = std::tie(both[0], both[1]);
    total.price = extrapolate(fine.price, coarse.price);
    total.delta[0] = extrapolate(fine.delta[0], coarse.delta[0]);
    total.gamma[0] = extrapolate(fine.gamma[0], coarse.gamma[0]);
    std::transform(fine.flows.begin(), fine.flows.end(), coarse.flows.begin(), total.flows.begin(),
                   extrapolate);
    std::transform(fine.adjoints[0].begin(), fine.adjoints[0].end(), coarse.adjoints[0].begin(),
                   total.adjoints[0].begin(), extrapolate);
    return total;
  }

 private:
  // At level 0. The errors are of fourth order in the spacing and third order in the substep.
  static constexpr double growth = 1.4;
  static constexpr double cells_in_deviation = 2;
  static constexpr double substeps_in_life = 6;
  static constexpr double least_substeps = 0.7;
  static constexpr double bumps_in_cell = 24;
  // Of a value: a smaller second difference is a straight line's.
  static constexpr double rounding = 1e-13;

  const Problem& problem_;
  std::vector<double> starts_;
  std::vector<double> prices_;
  std::vector<Pace> paces_;
  Cost cost_;
};

}  // namespace

std::unique_ptr<Sweep> sweep_of_one_asset(const Problem& problem, double level) {
  return std::make_unique<OneAssetSweep>(problem, level);
}

}  // namespace coarea::detail::whole
