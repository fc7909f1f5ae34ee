// A reference that is still to be fixed is a second axis. For each of its nodes the contract is an
// ordinary one, on a lattice of its own. Until it is fixed, each node is a column that stands for
// the mean, the lowest or the highest of the prices so far.
#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

#include "base/interrupt.hpp"
#include "pricing/whole/form/opening.hpp"
#include "pricing/whole/one/passes.hpp"
#include "pricing/whole/one/sweep.hpp"

namespace coarea::detail::whole {
namespace {

using Rule = Reference::Rule;

/// Lagrange's polynomial through the points nearest to x, which is held within them all.
template <std::size_t Count>
struct Nearest {
  Nearest(const std::vector<double>& points, double x) {
    x = std::clamp(x, points.front(), points.back());
    const auto above = static_cast<std::size_t>(std::upper_bound(points.begin(), points.end(), x) -
                                                points.begin());
    first = std::clamp(above, Count / 2, points.size() - Count / 2) - Count / 2;
    const double* const near = &points[first];
    for (std::size_t i = 0; i < Count; ++i) {
      double over = 1;
      double under = 1;
      for (std::size_t k = 0; k < Count; ++k) {
        over *= k == i ? 1 : x - near[k];
        under *= k == i ? 1 : near[i] - near[k];
      }
      weights[i] = over / under;
    }
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (std::size_t i = 0; i < Count; ++i) visit(first + i, weights[i]);
  }

  std::size_t first;
  std::array<double, Count> weights;
};

constexpr std::size_t reference_points = 6;
using AlongReference = Nearest<reference_points>;
using AlongPrice = Nearest<4>;

// The scale, in logs, on which the value bends in the reference.
double smoothness_of(const Automaton& typical, const Reach& reach, double fixed) {
  // A level that is far from the price is seldom met before the price has spread that far.
  constexpr double deviations_to_level = 4;
  const double spot = reach.spot();
  double scale = reach.deviation(spot, fixed, typical.steps[0].end);
  for (const Step& step : typical.steps) {
    const Levels levels = levels_of(step, *typical.factors, 0);
    for (const double cut : levels.cuts) {
      const double soonest = levels.watched_dates > 0 ? step.start + levels.watch_gap : step.end;
      scale = std::min(scale, std::max(reach.deviation(cut, fixed, soonest),
                                       std::abs(std::log(cut / spot)) / deviations_to_level));
    }
  }
  return scale;
}

Interval range_of(const Reference& reference, const Reach& reach, double level) {
  double deviations = deviations_at(level);
  if (reference.rule == Rule::mean) {
    double variance = 0;
    double before = 0;
    double left = 1;
    for (const auto& [date, weight] : reference.weights) {
      variance += left * left * (date - std::exchange(before, date));
      left -= weight;
    }
    deviations *= std::sqrt(variance / reference.end());
  }
  const Spread first = reach.spread(reference.weights.begin()->first);
  const Spread last = reach.spread(reference.end());
  Interval range{first.price(-deviations_at(level)), first.price(deviations_at(level))};
  if (reference.rule != Rule::highest) range.lower = std::min(range.lower, last.price(-deviations));
  if (reference.rule != Rule::lowest) range.upper = std::max(range.upper, last.price(deviations));
  if (!(range.lower > 0)) throw Obstacle("has a reference that can fall to 0");
  if (!reference.bound) return range;
  // The nodes keep some room, even if the bound is sure to stay the reference.
  const double bound = *reference.bound;
  const double room = std::pow(range.upper / range.lower, 0.25);
  if (reference.rule == Rule::lowest)
    return {std::min(range.lower, bound / room), std::min(range.upper, bound)};
  return {std::max(range.lower, bound), std::max(range.upper, bound * room)};
}

// The opening's own dates, as steps with nothing to pay.
Automaton dates_of(const Reference& reference) {
  Automaton opening{{0}, std::make_shared<Factors>(), {}, {}, {}, {}};
  for (const auto& [date, weight] : reference.weights)
    opening.steps.push_back({opening.steps.empty() ? 0 : opening.steps.back().end, date, 1, {}});
  return opening;
}

class ReferenceSweep final : public Sweep {
 public:
  ReferenceSweep(const Problem& problem, double level)
      : problem_(problem),
        opening_(*problem.automaton.opening),
        reference_(opening_.reference()),
        reach_(problem.reaches[0]),
        level_(level) {
    // At level 0, on the value's scale. The error is of sixth order, and so they close up slowly.
    constexpr double spacing_in_scale = 0.7;
    constexpr double most_references = 300;
    const double scale = smoothness_of(problem.automaton, reach_, reference_.end());
    const Interval range = range_of(reference_, reach_, level);
    const double width = std::log(range.upper / range.lower);
    const double cells = fineness_at(2 * level / 3) *
                         std::max(width / (spacing_in_scale * scale), double{reference_points});
    if (cells > most_references) throw Obstacle("needs too fine a grid");
    const std::size_t count = std::max(static_cast<std::size_t>(cells) + 2, reference_points);
    for (std::size_t i = 0; i < count; ++i) {
      const double share = static_cast<double>(i) / static_cast<double>(count - 1);
      references_.push_back(range.lower * std::exp(share * width));
    }

    Line line(dates_of(reference_), reach_);
    double before = 0;
    double weight_so_far = 0;
    double bend = scale;
    for (const auto& [date, weight] : reference_.weights) {
      fixings_.push_back({before, date, weight / (weight_so_far += weight)});
      // An extreme leaves a kink at each column's own price.
      if (reference_.rule != Rule::mean)
        bend = std::min(bend, 2 * reach_.deviation(reach_.spot(), before, date));
      before = date;
    }
    const Spread spread = reach_.spread(reference_.end());
    line.add_bend({spread.price(-2), spread.price(2)}, bend);
    mesh_ = line.at(level, reference_.rule == Rule::mean ? std::vector<double>{} : references_);

    const Cost later = problem.line->at(level).cost;
    const double reading = 1e-5 * static_cast<double>(problem.automaton.steps.size());
    cost_ = {static_cast<double>(count) * (later.seconds + reading + mesh_.cost.seconds / 2),
             static_cast<double>(count) * (3 * later.bytes + mesh_.cost.bytes)};
  }

  [[nodiscard]] Cost cost() const override { return cost_; }

  [[nodiscard]] Swept run(const Request& request) const override {
    std::vector<Later> all;
    for (const double reference : references_) {
      check_interrupt();
      Later& later = all.emplace_back(Later{opening_.given(reference), {}});
      if (later.automaton.steps.empty()) continue;
      Line line(later.automaton, reach_);
      line.add_bend({reference, reference}, reach_.deviation(reference, 0, reference_.end()));
      later.mesh = line.at(level_);
    }
    Swept swept = extrapolated(problem_, request, cost_.seconds,
                               [&](const Solving& how, Swept& own) { solve(all, how, own); });
    const LocalSurface& surface = reach_.diffusion().surface();
    const auto degree = opening_.degree();
    if (degree && !surface.has_smile() && surface.forward.decrement == 0 &&
        surface.forward.drops().empty()) {
      swept.delta[0] = *degree * swept.price / reach_.spot();
      swept.gamma[0] = (*degree - 1) * swept.delta[0] / reach_.spot() + 0.0;
    }
    return swept;
  }

 private:
  /// The contract for one node of the reference.
  struct Later {
    Automaton automaton;
    Mesh mesh;
  };
  /// A date of the opening, with its share of the mean so far.
  struct Fixing {
    double before;
    double date;
    double share;
  };
  struct Place {
    std::size_t column;
    std::size_t node;
  };

  // Calls visit(before, after, weight) for what a fixing does to each column and node.
  template <class Visit>
  void for_each_move(const Fixing& fixing, const std::vector<double>& prices, Visit visit) const {
    // A new extreme is a column at its own price, and those values are smooth among themselves.
    std::vector<std::size_t> own_nodes;
    own_nodes.reserve(references_.size());
    for (const double reference : references_) own_nodes.push_back(nearest_node(prices, reference));
    for (std::size_t j = 0; j < prices.size(); ++j) {
      const AlongReference at_price(references_, prices[j]);
      for (std::size_t c = 0; c < references_.size(); ++c) {
        const Place before{c, j};
        if (reference_.rule == Rule::mean) {
          AlongReference(references_, references_[c] + fixing.share * (prices[j] - references_[c]))
              .for_each(
                  [&](std::size_t to, double weight) { visit(before, Place{to, j}, weight); });
        } else if (reference_.rule == Rule::lowest ? j >= own_nodes[c] : j <= own_nodes[c]) {
          visit(before, before, 1.0);
        } else {
          at_price.for_each([&](std::size_t to, double weight) {
            visit(before, Place{to, own_nodes[to]}, weight);
          });
        }
      }
    }
  }

  // Gives the values once the reference is fixed, and leaves each later contract's passes.
  Columns once_fixed(const std::vector<Later>& all, const Solving& how,
                     const std::vector<double>& prices, std::deque<LinePasses>& kept) const {
    Columns values(prices.size(), all.size());
    for (std::size_t c = 0; c < all.size(); ++c) {
      const std::vector<double>& sure = all[c].automaton.sure;
      std::fill_n(values[c], prices.size(),
                  std::inner_product(sure.begin(), sure.end(), problem_.discounts.begin(), 0.0));
      if (all[c].automaton.steps.empty()) continue;
      LinePasses& passes = kept.emplace_back(all[c].automaton, problem_.discounts, how.diffusion(),
                                             how.prices(all[c].mesh), how.paces(all[c].mesh));
      const Columns own = passes.backward(how.request.adjoint);
      for (std::size_t j = 0; j < prices.size(); ++j) {
        AlongPrice(passes.prices(), prices[j]).for_each([&](std::size_t node, double weight) {
          values[c][j] += weight * own[0][node];
        });
      }
    }
    return values;
  }

  static void finish(const std::vector<Later>& all, const std::vector<double>& prices,
                     const Columns& masses, std::deque<LinePasses>& kept, Swept& swept) {
    for (std::size_t c = 0; c < all.size(); ++c) {
      const double chance = std::accumulate(masses[c], masses[c] + prices.size(), 0.0);
      for (std::size_t date = 0; date < swept.flows.size(); ++date)
        swept.flows[date] += chance * all[c].automaton.sure[date];
      if (all[c].automaton.steps.empty()) continue;
      Columns own(kept.front().prices().size(), 1);
      for (std::size_t j = 0; j < prices.size(); ++j) {
        AlongPrice(kept.front().prices(), prices[j]).for_each([&](std::size_t node, double weight) {
          own[0][node] += weight * masses[c][j];
        });
      }
      kept.front().forward(std::move(own), swept.flows, swept.adjoints[0]);
      kept.pop_front();
    }
  }

  void solve(const std::vector<Later>& all, const Solving& how, Swept& swept) const {
    Lattice lattice(how.diffusion(), how.prices(mesh_));
    const std::vector<double>& prices = lattice.prices();
    const std::vector<Pace> paces = how.paces(mesh_);
    const auto passage = [&](std::size_t k) {
      check_interrupt();
      return lattice.passage(fixings_[k].before, fixings_[k].date, {}, paces[k]);
    };
    std::deque<LinePasses> kept;
    Columns values = once_fixed(all, how, prices, kept);
    std::vector<Columns> ends(fixings_.size(), Columns(prices.size(), all.size()));
    for (std::size_t k = fixings_.size(); k-- > 0;) {
      for_each_move(fixings_[k], prices, [&](Place before, Place after, double weight) {
        ends[k][before.column][before.node] += weight * values[after.column][after.node];
      });
      carry_back(passage(k), values = ends[k]);
    }
    // The first fixing replaces any mean, and any extreme but that of the furthest column.
    const std::size_t start = reference_.rule == Rule::lowest ? all.size() - 1 : 0;
    const Columns today = read_today(mesh_.starts, prices, values[start], swept);
    if (!how.request.adjoint) return;
    Columns masses(prices.size(), all.size());
    std::copy_n(today[0], prices.size(), masses[start]);
    for (std::size_t k = 0; k < fixings_.size(); ++k) {
      carry_forward(passage(k), masses, ends[k]);
      values.reset(all.size());
      for_each_move(fixings_[k], prices, [&](Place before, Place after, double weight) {
        values[after.column][after.node] += weight * masses[before.column][before.node];
      });
      std::swap(masses, values);
    }
    lattice.take_adjoint(swept.adjoints[0]);
    finish(all, prices, masses, kept, swept);
  }

  const Problem& problem_;
  const Opening& opening_;
  const Reference& reference_;
  const Reach& reach_;
  double level_;
  std::vector<double> references_;
  std::vector<Fixing> fixings_;
  Mesh mesh_;
  Cost cost_;
};

}  // namespace

std::unique_ptr<Sweep> sweep_with_reference(const Problem& problem, double level) {
  return std::make_unique<ReferenceSweep>(problem, level);
}

}  // namespace coarea::detail::whole
