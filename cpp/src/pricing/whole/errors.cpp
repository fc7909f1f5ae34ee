#include "pricing/whole/errors.hpp"

#include <algorithm>
#include <cmath>

#include "pricing/whole/several/split.hpp"

namespace coarea::detail::whole {
namespace {

// Of their size: the error at which price, delta and gamma count as settled. Beyond so many dates
// it grows as their root, as the noise of sampling does.
constexpr double settled_error = 0.02;
constexpr double few_dates = 100;
// A value below this share of the amounts at stake comes from the tails that a grid cuts off.
constexpr double rare_share = 1e-5;

// The size of the largest payment, were every price at its spot.
double stake_of(const Problem& problem) {
  double stake = 0;
  for (const Step& step : problem.automaton.steps) {
    for (const Term& term : step.terms) {
      if (!term.pays) continue;
      const Factor& factor = (*problem.automaton.factors)[term.factor];
      double size = std::abs(term.weight);
      for (std::size_t a = 0; a < problem.reaches.size(); ++a)
        size *= std::pow(problem.reaches[a].spot(), factor.power[a]);
      stake = std::max(stake, size);
    }
  }
  return stake;
}

/// Measures price, delta and gamma by what a move of one deviation over the whole life makes of
/// them.
class Sizes {
 public:
  Sizes(const Setting& setting, const Problem& problem) : moves_(setting.market.assets.size()) {
    const Automaton& automaton = problem.automaton;
    for (std::size_t a = 0; a < problem.reaches.size(); ++a) {
      const Reach& reach = problem.reaches[a];
      moves_[automaton.assets[a]] =
          reach.spot() * reach.deviation(reach.spot(), 0, automaton.steps.back().end);
    }
  }

  [[nodiscard]] double largest(const Figures& figures, Greek greek) const {
    const std::vector<double>& entries = figures.at(greek);
    double most = 0;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const double unit = greek == Greek::price ? 1
                          : greek == Greek::delta
                              ? moves_[i]
                              : moves_[i / moves_.size()] * moves_[i % moves_.size()];
      most = std::isfinite(entries[i]) ? std::max(most, std::abs(entries[i]) * unit) : unbounded;
    }
    return most;
  }

 private:
  std::vector<double> moves_;
};

// What makes a Greek's entries comparable, if they are per unit of spot.
double unit_of(const Setting& setting, Greek greek, std::size_t entry) {
  const auto& assets = setting.market.assets;
  if (greek == Greek::delta || greek == Greek::delta_sticky_strike) return assets[entry].spot;
  if (greek != Greek::gamma) return 1;
  return assets[entry / assets.size()].spot * assets[entry % assets.size()].spot;
}

bool has_smile(const Problem& problem) {
  return std::any_of(problem.reaches.begin(), problem.reaches.end(),
                     [](const Reach& reach) { return reach.diffusion().surface().has_smile(); });
}

// The constants below were set on random notes, so that three errors cover over 99% of the misses.

// Of the change from each coarser level.
std::vector<double> weights_of_changes(const Problem& problem) {
  if (problem.reaches.size() < 2) return {1.5, 0.8};
  // An exercise's kink falls between nodes, so its error wanders from one level to the next.
  if (has_exercise(problem.automaton)) return {1, 0.4};
  // Two assets are cheap, so they can afford a wider margin.
  const double margin = problem.reaches.size() == 2 ? 1.4 : 1;
  // Taking correlated bridges as independent is a bias that falls more slowly.
  return {margin * (watches_assets_together(problem.automaton) ? 0.7 : 0.55)};
}

/// A change can be small by chance. So an entry's error is at least a share of its Greek's largest
/// error, and on several assets also follows those of delta and gamma.
class Floors {
 public:
  Floors(const Setting& setting, const Problem& problem, Sweep::Hidden hidden,
         const Figures& values, const Figures& changes)
      : several_(problem.reaches.size() > 1),
        has_smile_(has_smile(problem)),
        in_map_(hidden.in_map) {
    if (!several_) return;
    const Sizes sizes(setting, problem);
    const double price = sizes.largest(values, Greek::price);
    const auto relative = [&](Greek greek) {
      const double size = std::max(sizes.largest(values, greek), slight * price);
      return size > 0 ? sizes.largest(changes, greek) / size : 0;
    };
    typical_ = typical_share * std::hypot(relative(Greek::delta), relative(Greek::gamma) / 2);
    typical_ = std::max(typical_, hidden.in_delta);
    // Much of a price may be all but sure, and a gamma that a near date makes soon passes.
    const std::vector<Step>& steps = problem.automaton.steps;
    const double moving =
        std::max(sizes.largest(values, Greek::delta),
                 sizes.largest(values, Greek::gamma) * std::sqrt(steps[0].end / steps.back().end));
    of_price_ = typical_ * std::clamp(price > 0 ? moving / price / 4 : 0, 0.03, 0.5);
    of_price_ =
        std::max(of_price_, hidden.in_delta * std::min(price > 0 ? moving / price : 0, 0.5));
  }

  /// `largest` and `largest_change` are over the Greek's entries.
  [[nodiscard]] double of(Greek greek, double size, double largest, double largest_change) const {
    if (greek == Greek::price || greek == Greek::cash_flows) return of_price_ * size;
    const bool is_map = greek == Greek::vega_buckets;
    // Yields and amounts are not alike, so only a relative error carries over.
    if (greek == Greek::dividend_buckets)
      return several_ && largest > 0 ? std::max(typical_, share * largest_change / largest) * size
                                     : 0;
    if (!several_)
      return std::min((is_map ? map_share_on_one : share_on_one) * largest_change, size);
    const bool is_like_delta = is_map || greek == Greek::delta || greek == Greek::vega;
    const double pooled = (is_like_delta ? 1 : rougher) * typical_ * largest;
    const double alike = is_map && has_smile_
                             ? std::max(map_share * largest_change, in_map_ * largest)
                             : share * largest_change;
    return std::min(std::max(pooled, alike), 2 * size);
  }

 private:
  // Of the largest change. A map has so many entries that this is far above the usual one.
  static constexpr double share = 0.5;
  static constexpr double map_share = 0.2;
  static constexpr double share_on_one = 0.25;
  static constexpr double map_share_on_one = 0.08;
  // A delta or gamma under this share of the price says little of the other Greeks.
  static constexpr double slight = 0.003;
  static constexpr double typical_share = 0.85;
  // Gamma, rho, theta and correlation risk, beside delta.
  static constexpr double rougher = 1.7;

  bool several_;
  bool has_smile_;
  /// Relative errors.
  double in_map_;
  double typical_ = 0;
  double of_price_ = 0;
};

}  // namespace

std::size_t levels_compared(const Problem& problem) {
  return 1 + weights_of_changes(problem).size();
}

Figures errors_of(const Setting& setting, const Problem& problem, Sweep::Hidden hidden,
                  const std::vector<const Figures*>& levels) {
  constexpr double rounding = 1e-9;
  const Figures& finest = *levels[0];
  const std::vector<double> weights = weights_of_changes(problem);
  Figures errors;
  for (const auto& [greek, values] : finest) {
    std::vector<double>& own = errors[greek];
    own.resize(values.size());
    for (std::size_t k = 1; k < levels.size(); ++k) {
      const std::vector<double>& coarser = levels[k]->at(greek);
      for (std::size_t i = 0; i < own.size(); ++i)
        own[i] = std::max(weights[k - 1] * std::abs(values[i] - coarser[i]), own[i]);
    }
  }
  const Floors floors(setting, problem, hidden, finest, errors);
  for (auto& [greek, own] : errors) {
    const std::vector<double>& values = finest.at(greek);
    double largest = 0;
    double largest_change = 0;
    for (std::size_t i = 0; i < own.size(); ++i) {
      largest = std::max(largest, std::abs(values[i]) * unit_of(setting, greek, i));
      largest_change = std::max(largest_change, own[i] * unit_of(setting, greek, i));
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
      // An entry that no level moves does not depend on the grid.
      if (own[i] == 0) continue;
      const double unit = unit_of(setting, greek, i);
      const double size = std::abs(values[i]);
      own[i] = std::max(
          {own[i], floors.of(greek, size * unit, largest, largest_change) / unit, rounding * size});
    }
  }
  return errors;
}

bool is_resolved(const Setting& setting, const Problem& problem, const Figures& values,
                 const Figures& errors) {
  const Sizes sizes(setting, problem);
  const double price = sizes.largest(values, Greek::price);
  const double delta = sizes.largest(values, Greek::delta);
  const double gamma = sizes.largest(values, Greek::gamma);
  const double size = std::max({price, delta, gamma});
  if (size == unbounded || size < rare_share * stake_of(problem)) return false;
  // One that is near 0 beside the others need only be that.
  const double least = std::max(0.3 * std::max(delta, std::min(gamma, price)), 1e-3 * price);
  const auto dates = static_cast<double>(problem.automaton.steps.size());
  const double settled =
      settled_error *
      (problem.reaches.size() > 1 ? std::sqrt(std::max(dates / few_dates, 1.0)) : 1);
  return sizes.largest(errors, Greek::price) <= settled * std::max(price, least) &&
         sizes.largest(errors, Greek::delta) <= settled * std::max(delta, least) &&
         sizes.largest(errors, Greek::gamma) <= settled * std::max(gamma, least);
}

}  // namespace coarea::detail::whole
