#include "pricing/whole/report.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "market/limits.hpp"
#include "models/step_risk.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/whole/several/split.hpp"

namespace coarea::detail::whole {
namespace {

using Vector = std::vector<double>;

// At level 0. A smile that is held still misplaces the vega of a cut, which gathers just before its
// date. Several assets take lower levels than one, and so more slots for each.
constexpr double slots_for_one_asset = 6;
constexpr double slots_for_several = 16;

double total_of(const Vector& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

WantedRisk wanted_by(const Setting& setting) {
  WantedRisk wanted;
  wanted.vol = setting.requests(Greek::vega) || setting.requests(Greek::vega_buckets);
  wanted.rate = setting.requests(Greek::rho) || setting.requests(Greek::rho_buckets);
  wanted.dividend = setting.requests(Greek::dividend_buckets);
  wanted.refit_by_spot = setting.requests(Greek::delta_sticky_strike);
  wanted.theta_maturity = setting.requests(Greek::theta_maturity);
  wanted.quanto = setting.requests(Greek::quanto_correlation) ||
                  setting.requests(Greek::quanto_vega) || setting.requests(Greek::quanto_rho);
  return wanted;
}

/// One problem's Greeks, among all the market's assets.
class Reporter {
 public:
  Reporter(const Setting& setting, const Problem& problem, const Sweep* sweep, double level)
      : setting_(setting),
        problem_(problem),
        automaton_(problem.automaton),
        market_(setting.market),
        wanted_(wanted_by(setting)),
        n_(automaton_.assets.size()) {
    if (sweep != nullptr) swept_ = sweep->run(request_at(level));
    swept_.flows.resize(automaton_.pay_dates.size());
    settle_today();
    risk_.resize(1);
    for (std::size_t a = 0; a < swept_.adjoints.size() && any_risk(); ++a) {
      diffusions_[a].add_risk({swept_.adjoints[a].data()}, wanted_,
                              std::max(setting.pay_dates.back(), same_date), risk_);
    }
  }

  [[nodiscard]] Vector of(Greek greek) const {
    const MarketRisk& risk = risk_[0];
    switch (greek) {
      case Greek::price:
        return {swept_.price};
      case Greek::delta:
        return by_asset(swept_.delta);
      case Greek::gamma:
        return by_two_assets(swept_.gamma);
      case Greek::vega: {
        Vector vega(risk.vol.size());
        std::transform(risk.vol.begin(), risk.vol.end(), vega.begin(), total_of);
        return by_asset(vega);
      }
      case Greek::rho:
        return {total_of(by_rate())};
      case Greek::theta:
        return {theta()};
      case Greek::theta_maturity:
        return {risk.theta_maturity + discounting_by_maturity()};
      case Greek::vega_buckets:
        return buckets(greek, risk.vol);
      case Greek::rho_buckets:
        return by_rate();
      case Greek::dividend_buckets:
        return buckets(greek, risk.dividend);
      case Greek::correlation:
        return by_two_assets(swept_.correlation);
      case Greek::delta_sticky_strike: {
        Vector delta = swept_.delta;
        for (std::size_t a = 0; a < risk.refit_by_spot.size(); ++a)
          delta[a] += risk.refit_by_spot[a];
        return by_asset(delta);
      }
      case Greek::cash_flows:
        return by_pay_date();
      case Greek::quanto_correlation:
        return by_asset(risk.quanto_correlation);
      case Greek::quanto_vega:
        return by_asset(risk.quanto_vega);
      case Greek::quanto_rho:
        return by_asset(risk.quanto_rho);
      default:
        throw std::invalid_argument("which must not include " + name_of(greek) +
                                    " for this contract");
    }
  }

 private:
  [[nodiscard]] bool any_risk() const {
    return wanted_.vol || wanted_.rate || wanted_.dividend || wanted_.refit_by_spot ||
           wanted_.theta_maturity || wanted_.quanto;
  }

  Request request_at(double level) {
    Request request;
    request.correlation = setting_.requests(Greek::correlation) && n_ > 1;
    request.adjoint = any_risk() || request.correlation || setting_.requests(Greek::cash_flows);
    request.stretches = wanted_.theta_maturity;
    request.threads = setting_.threads;
    const double horizon = automaton_.steps.back().end;
    const double slots = (n_ == 1 ? slots_for_one_asset : slots_for_several) * std::pow(1.4, level);
    for (const std::size_t asset : automaton_.assets)
      request.diffusions.push_back(
          &diffusions_.emplace_back(market_.assets[asset], horizon, horizon / slots));
    return request;
  }

  void settle_today() {
    if (const auto& right = automaton_.exercise_today) {
      double amount = 0;
      for (const Sum& sum : right->amounts) {
        for (const Summand& part : sum) amount += part.weight;
      }
      const double value = amount * problem_.discounts[right->pay_date];
      if (right->raises ? value > swept_.price : value < swept_.price) {
        swept_ = {value, {}, {}, Vector(swept_.flows.size()), {}, {}};
        right->pay(amount, 1, swept_.flows);
      }
    }
    for (std::size_t date = 0; date < swept_.flows.size(); ++date) {
      swept_.flows[date] += automaton_.sure[date];
      swept_.price += automaton_.sure[date] * problem_.discounts[date];
    }
  }

  [[nodiscard]] Vector by_asset(const Vector& own) const {
    Vector all(market_.assets.size());
    for (std::size_t a = 0; a < own.size(); ++a) all[automaton_.assets[a]] = own[a];
    return all;
  }

  [[nodiscard]] Vector by_two_assets(const Vector& own) const {
    const std::size_t assets = market_.assets.size();
    Vector all(assets * assets);
    for (std::size_t i = 0; i < own.size(); ++i)
      all[automaton_.assets[i / n_] * assets + automaton_.assets[i % n_]] = own[i];
    return all;
  }

  [[nodiscard]] Vector buckets(Greek greek, const std::vector<Vector>& own) const {
    std::vector<Vector> by_asset;
    for (const std::size_t count : bucket_counts(setting_, greek)) by_asset.emplace_back(count);
    for (std::size_t a = 0; a < own.size(); ++a) by_asset[automaton_.assets[a]] = own[a];
    Vector all;
    for (const Vector& part : by_asset) all.insert(all.end(), part.begin(), part.end());
    return all;
  }

  [[nodiscard]] Vector by_pay_date() const {
    const Vector& dates = setting_.pay_dates;
    Vector all(dates.size());
    for (std::size_t date = 0; date < swept_.flows.size(); ++date) {
      const auto place =
          std::lower_bound(dates.begin(), dates.end() - 1, automaton_.pay_dates[date] - same_date);
      all[static_cast<std::size_t>(place - dates.begin())] += swept_.flows[date];
    }
    return all;
  }

  [[nodiscard]] Vector by_rate() const {
    Vector pillars = risk_[0].rate;
    pillars.resize(market_.rate.times.size());
    for (std::size_t date = 0; date < swept_.flows.size(); ++date) {
      add_by_zero_rates(market_.rate, automaton_.pay_dates[date],
                        -swept_.flows[date] * problem_.discounts[date], pillars);
    }
    return pillars;
  }

  [[nodiscard]] double discounting_by_maturity() const {
    double sum = 0;
    for (std::size_t date = 0; date < swept_.flows.size(); ++date) {
      const double time = automaton_.pay_dates[date];
      sum += swept_.flows[date] * problem_.discounts[date] * market_.rate.slope(time) * time;
    }
    return sum / std::max(setting_.pay_dates.back(), same_date);
  }

  // From the pricing equation at today's spots. What is paid today earns no interest.
  [[nodiscard]] double theta() const {
    const bool pays_today = automaton_.pay_dates[0] <= same_date;
    double theta = market_.rate.slope(0) * (swept_.price - (pays_today ? swept_.flows[0] : 0));
    Vector moves;
    for (std::size_t a = 0; a < swept_.delta.size(); ++a) {
      const Diffusion& asset = diffusions_[a];
      const double vol = asset.surface().local_vol(0, asset.spot());
      theta -= asset.drift(asset.slots()[0], asset.spot(), vol) * asset.spot() * swept_.delta[a];
      moves.push_back(vol * asset.spot());
    }
    for (std::size_t i = 0; i < swept_.gamma.size(); ++i) {
      const double correlation =
          market_.correlation[automaton_.assets[i / n_] * market_.assets.size() +
                              automaton_.assets[i % n_]];
      theta -= correlation * moves[i / n_] * moves[i % n_] * swept_.gamma[i] / 2;
    }
    return theta;
  }

  const Setting& setting_;
  const Problem& problem_;
  const Automaton& automaton_;
  const LocalMarket& market_;
  WantedRisk wanted_;
  std::size_t n_;
  std::deque<Diffusion> diffusions_;
  Swept swept_;
  std::vector<MarketRisk> risk_;
};

// What makes a Greek's entries comparable, if they are per unit of spot.
Vector units_of(const Setting& setting, Greek greek, std::size_t entries) {
  const auto& assets = setting.market.assets;
  Vector units(entries, 1);
  for (std::size_t i = 0; i < entries; ++i) {
    if (greek == Greek::delta || greek == Greek::delta_sticky_strike) units[i] = assets[i].spot;
    if (greek == Greek::gamma)
      units[i] = assets[i / assets.size()].spot * assets[i % assets.size()].spot;
  }
  return units;
}

// An error that halves with each level is the last change, and a third of the last two together.
// These were set against a grid on random notes, so that three errors cover 99% of the misses.
std::pair<double, double> weights_of_changes(const Problem& problem) {
  if (problem.reaches.size() < 2) return {1.5, 0.8};
  // Taking correlated bridges as independent is a bias that falls more slowly.
  const double slow =
      watches_assets_together(problem.automaton) ? std::pow(problem.dependence.strongest(), 3) : 0;
  // Two assets are cheap, so they can afford a wider margin.
  const double margin = problem.reaches.size() == 2 ? 1.4 : 1;
  return {margin * 0.8, margin * (0.42 + 0.8 * slow)};
}

// The least error of an entry, beside the largest in its Greek. A map has so many entries that the
// largest is far above the usual one, and some Greeks' entries are not alike.
double share_of_largest_error(Greek greek) {
  if (greek == Greek::dividend_buckets || greek == Greek::cash_flows) return 0;
  return greek == Greek::vega_buckets ? 0.08 : 0.25;
}

// Of a value: an error that three levels can share, and so not show. A smile's fine detail aliases
// on a spline's nodes, and a day's substeps rise only slowly with the level.
double unseen_share(const Problem& problem, Greek greek) {
  const auto has_smile = [](const Reach& reach) { return reach.diffusion().surface().has_smile(); };
  if (problem.reaches.size() > 1 && (greek == Greek::vega || greek == Greek::correlation) &&
      std::any_of(problem.reaches.begin(), problem.reaches.end(), has_smile))
    return 2e-4;
  return watches_assets_together(problem.automaton) ? 1e-5 : 1e-9;
}

}  // namespace

bool Setting::requests(Greek greek) const {
  return std::find(which.begin(), which.end(), greek) != which.end();
}

void require_served(const Setting& setting) {
  const auto& assets = setting.market.assets;
  // Several assets' steps are cut at the pillars, which would then stretch with the dates.
  const auto has_pillars = [](const LocalAsset& asset) {
    return !asset.surface->has_smile() && asset.surface->pieces.size() > 1;
  };
  if (setting.requests(Greek::theta_maturity) && assets.size() > 1 &&
      std::any_of(assets.begin(), assets.end(), has_pillars))
    throw Obstacle("has no theta_maturity on several assets with curves of volatility");
  if (setting.requests(Greek::correlation) && assets.size() < 2)
    throw Obstacle("has no correlation risk in a model of one asset");
  if (assets[0].surface->reference == LocalSurface::Reference::spot &&
      (setting.requests(Greek::vega_buckets) || setting.requests(Greek::delta_sticky_strike)))
    throw Obstacle("has no risk to quotes in a model without any");
}

Figures figures_of(const Setting& setting, const Problem& problem, const Sweep* sweep,
                   double level) {
  const Reporter reporter(setting, problem, sweep, level);
  Figures figures;
  for (const Greek greek : {Greek::price, Greek::delta, Greek::gamma})
    figures[greek] = reporter.of(greek);
  for (const Greek greek : setting.which) figures[greek] = reporter.of(greek);
  return figures;
}

// Errors of several causes can cancel in one difference, but seldom in two, or in every entry.
Figures errors_of(const Setting& setting, const Problem& problem, const Figures& coarsest,
                  const Figures& middle, const Figures& finest) {
  const auto [of_last_change, of_both_changes] = weights_of_changes(problem);
  Figures errors;
  for (const auto& [greek, values] : finest) {
    const Vector& before = middle.at(greek);
    const Vector& first = coarsest.at(greek);
    const Vector units = units_of(setting, greek, values.size());
    Vector& own = errors[greek];
    double largest = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
      own.push_back(std::max(of_last_change * std::abs(values[i] - before[i]),
                             of_both_changes * std::abs(values[i] - first[i])));
      largest = std::max(largest, own[i] * units[i]);
    }
    const double shared = share_of_largest_error(greek) * largest;
    const double unseen = unseen_share(problem, greek);
    for (std::size_t i = 0; i < values.size(); ++i) {
      // An entry that no level moves does not depend on the grid.
      if (own[i] == 0) continue;
      const double size = std::abs(values[i]);
      own[i] = std::max({own[i], std::min(shared / units[i], size), unseen * size});
    }
  }
  return errors;
}

std::vector<std::size_t> bucket_counts(const Setting& setting, Greek greek) {
  std::vector<std::size_t> counts;
  for (const LocalAsset& asset : setting.market.assets) {
    const Forward& forward = asset.surface->forward;
    counts.push_back(greek == Greek::vega_buckets
                         ? asset.surface->quotes.vol.size()
                         : forward.dividend.times.size() + forward.cash.size());
  }
  return counts;
}

}  // namespace coarea::detail::whole
