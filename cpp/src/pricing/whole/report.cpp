#include "pricing/whole/report.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "market/limits.hpp"
#include "models/step_risk.hpp"
#include "pricing/greek_table.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

using Vector = std::vector<double>;

// A smile that is held still misplaces the vega of a cut, which gathers just before its
// date. Several assets take fewer, wider levels than one.
double slots_at(double level, std::size_t assets) {
  return assets == 1 ? 6 * std::pow(1.4, level) : 16 * std::pow(1.65, level);
}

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
    risks_.resize(any_risk() ? swept_.adjoints.size() : 0);
    parallel_for(risks_.size(), setting.threads, [&](std::size_t a, std::size_t) {
      risks_[a] = diffusions_[a].risk(swept_.adjoints[a], wanted_,
                                      std::max(setting.pay_dates.back(), same_date));
    });
  }

  [[nodiscard]] Vector of(Greek greek) const {
    switch (greek) {
      case Greek::price:
        return {swept_.price};
      case Greek::delta:
        return by_asset(swept_.delta);
      case Greek::gamma:
        return by_two_assets(swept_.gamma);
      case Greek::vega: {
        Vector vega;
        for (const MarketRisk& risk : risks_) vega.push_back(total_of(risk.vol[0]));
        return by_asset(vega);
      }
      case Greek::rho:
        return {total_of(by_rate())};
      case Greek::theta:
        return {theta()};
      case Greek::theta_maturity: {
        double total = discounting_by_maturity();
        for (const MarketRisk& risk : risks_) total += risk.theta_maturity;
        return {total};
      }
      case Greek::vega_buckets:
        return buckets(greek, &MarketRisk::vol);
      case Greek::rho_buckets:
        return by_rate();
      case Greek::dividend_buckets:
        return buckets(greek, &MarketRisk::dividend);
      case Greek::correlation:
        return by_two_assets(swept_.correlation);
      case Greek::delta_sticky_strike: {
        Vector delta = swept_.delta;
        for (std::size_t a = 0; a < risks_.size(); ++a) delta[a] += risks_[a].refit_by_spot[0];
        return by_asset(delta);
      }
      case Greek::cash_flows:
        return by_pay_date();
      case Greek::quanto_correlation:
        return by_asset(&MarketRisk::quanto_correlation);
      case Greek::quanto_vega:
        return by_asset(&MarketRisk::quanto_vega);
      case Greek::quanto_rho:
        return by_asset(&MarketRisk::quanto_rho);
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
    const double slots = slots_at(level, n_);
    for (const Reach& reach : problem_.reaches)
      request.diffusions.push_back(&diffusions_.emplace_back(reach.diffusion(), horizon / slots));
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

  [[nodiscard]] Vector by_asset(Vector MarketRisk::* field) const {
    Vector own;
    for (const MarketRisk& risk : risks_) own.push_back((risk.*field)[0]);
    return by_asset(own);
  }

  [[nodiscard]] Vector by_two_assets(const Vector& own) const {
    const std::size_t assets = market_.assets.size();
    Vector all(assets * assets);
    for (std::size_t i = 0; i < own.size(); ++i)
      all[automaton_.assets[i / n_] * assets + automaton_.assets[i % n_]] = own[i];
    return all;
  }

  [[nodiscard]] Vector buckets(Greek greek, std::vector<Vector> MarketRisk::* field) const {
    std::vector<Vector> by_asset;
    for (const std::size_t count : bucket_counts(setting_, greek)) by_asset.emplace_back(count);
    for (std::size_t a = 0; a < risks_.size(); ++a)
      by_asset[automaton_.assets[a]] = (risks_[a].*field)[0];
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
    Vector pillars(market_.rate.times.size());
    for (const MarketRisk& risk : risks_) {
      for (std::size_t p = 0; p < risk.rate.size(); ++p) pillars[p] += risk.rate[p];
    }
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
  /// Of each asset alone.
  std::vector<MarketRisk> risks_;
};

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
