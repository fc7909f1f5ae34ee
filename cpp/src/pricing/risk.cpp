#include "pricing/risk.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/curved_steps.hpp"
#include "models/step_risk.hpp"
#include "pricing/cash_flows.hpp"
#include "pricing/plan.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {
namespace {

bool is_of_quanto(Greek greek) {
  return greek == Greek::quanto_correlation || greek == Greek::quanto_vega ||
         greek == Greek::quanto_rho;
}

void require_available(const Plan& plan, Greek greek) {
  if (!plan.outputs.requests(greek) || in_row(greek)) return;
  const auto lacks = [&](const std::string& reason) { refuse_greek(greek, reason); };
  const Dynamics& dynamics = plan.dynamics;
  if (plan.method != Method::automatic) lacks(" unless method is 'auto' or 'sampled'");
  if (greek == Greek::correlation && dynamics.assets() < 2) lacks(": the model has one asset");
  if (greek == Greek::vega_buckets && dynamics.vols.empty() &&
      (!dynamics.curved || dynamics.parametric))
    lacks(": the model has no quotes or pillars of volatility. Its vega is in a parameter");
  if (greek == Greek::delta_sticky_strike && (dynamics.mixed() || dynamics.parametric))
    lacks(": the model's smile comes from its parameters, not from quotes that could be held");
}

std::vector<double> joined(const std::vector<std::vector<double>>& by_asset) {
  std::vector<double> all;
  for (const auto& part : by_asset) all.insert(all.end(), part.begin(), part.end());
  return all;
}

std::vector<std::size_t> counts(const std::vector<std::vector<double>>& by_asset) {
  std::vector<std::size_t> sizes;
  sizes.reserve(by_asset.size());
  for (const auto& part : by_asset) sizes.push_back(part.size());
  return sizes;
}

double total(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// Each group costs a pass back through the tables and the fit, so there are only as many as the
// deviations keep apart.
Tally in_fewest_groups(const Tally& tally) {
  const std::size_t groups = Tally::least_groups;
  Tally folded{tally.replicated,
               tally.outputs,
               tally.sums,
               std::vector<double>(groups),
               std::vector<Moments>(groups * tally.outputs),
               std::vector<double>(groups * tally.sums)};
  for (std::size_t g = 0; g < tally.groups(); ++g) {
    const std::size_t into = g % groups;
    folded.paths[into] += tally.paths[g];
    for (std::size_t i = 0; i < tally.outputs; ++i)
      folded.moments[into * tally.outputs + i].merge(tally.moments[g * tally.outputs + i]);
    for (std::size_t i = 0; i < tally.sums; ++i)
      folded.totals[into * tally.sums + i] += tally.totals[g * tally.sums + i];
  }
  return folded;
}

class Report {
 public:
  Report(const Plan& plan, const Tally& tally) : plan_(plan), layout_(plan.risk), tally_(tally) {
    if (layout_.has_coefficients()) {
      std::vector<const double*> sets;
      sets.reserve(tally.groups());
      for (std::size_t g = 0; g < tally.groups(); ++g)
        sets.push_back(sums(g) + layout_.by_coefficient);
      risks_ = plan.dynamics.curved->pull_back(sets, layout_.wanted);
    }
    for (std::size_t g = 0; layout_.has_steps() && g < tally.groups(); ++g) {
      risks_.push_back(pull_back_steps(plan.dynamics, plan.timeline, sums(g) + layout_.by_mean,
                                       sums(g) + layout_.by_variance));
    }
  }

  [[nodiscard]] const MarketRisk& any_risk() const { return risks_[0]; }

  /// What a group's sums add to each component of a Greek.
  [[nodiscard]] std::vector<double> components(Greek greek, std::size_t group) const {
    if (greek == Greek::cash_flows) return expected_amounts(group);
    if (greek == Greek::correlation) return correlations(group);
    if (greek == Greek::delta_sticky_strike && !plan_.dynamics.curved)
      return std::vector<double>(plan_.dynamics.assets(), 0.0);
    if (is_of_quanto(greek) && plan_.dynamics.quantos.empty())
      return std::vector<double>(plan_.dynamics.assets(), 0.0);
    const MarketRisk& risk = risks_[group];
    if (greek == Greek::delta_sticky_strike) return risk.refit_by_spot;
    if (greek == Greek::vega_buckets) return joined(risk.vol);
    if (greek == Greek::dividend_buckets) return joined(risk.dividend);
    if (greek == Greek::quanto_correlation) return risk.quanto_correlation;
    if (greek == Greek::quanto_vega) return risk.quanto_vega;
    if (greek == Greek::quanto_rho) return risk.quanto_rho;
    if (greek == Greek::rho) return {total(risk.rate)};
    if (greek == Greek::theta_maturity) return {risk.theta_maturity};
    if (greek == Greek::rho_buckets) return with_discounting(risk.rate, group);
    std::vector<double> vega(risk.vol.size());
    std::transform(risk.vol.begin(), risk.vol.end(), vega.begin(), total);
    return vega;
  }

 private:
  [[nodiscard]] const double* sums(std::size_t group) const {
    return &tally_.totals[group * tally_.sums];
  }

  [[nodiscard]] std::vector<double> with_discounting(std::vector<double> by_rate,
                                                     std::size_t group) const {
    by_rate.resize(plan_.dynamics.rate.times.size());  // no quanto's forward reads these rates
    for (std::size_t i = 0; i < layout_.pay_dates.size(); ++i) {
      add_by_zero_rates(plan_.dynamics.rate, layout_.pay_dates[i],
                        -sums(group)[layout_.present_value + i], by_rate);
    }
    return by_rate;
  }

  [[nodiscard]] std::vector<double> expected_amounts(std::size_t group) const {
    const auto dates = distinct_dates(layout_.pay_dates);
    std::vector<double> amounts(dates.size(), 0.0);
    for (std::size_t i = 0; i < layout_.pay_dates.size(); ++i) {
      const double date = layout_.pay_dates[i];
      amounts[place_among(dates, date)] +=
          sums(group)[layout_.present_value + i] * std::exp(plan_.dynamics.rate.at(date));
    }
    return amounts;
  }

  [[nodiscard]] std::vector<double> correlations(std::size_t group) const {
    const std::size_t n = plan_.dynamics.assets();
    const double* products = sums(group) + layout_.by_correlation;
    std::vector<double> matrix(n * n, 0.0);
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < i; ++j)
        matrix[i * n + j] = matrix[j * n + i] = (products[i * n + j] + products[j * n + i]) / 2;
    }
    return matrix;
  }

  const Plan& plan_;
  const RiskSums& layout_;
  const Tally& tally_;
  std::vector<MarketRisk> risks_;
};

// Adds the sums' part to the part that the paths' rows hold, if they hold one.
void set_estimates(const Plan& plan, const Tally& tally, const Report& report, Greek greek,
                   Greeks& greeks) {
  const Greek in_rows = greek == Greek::delta_sticky_strike ? Greek::delta : greek;
  const auto& kept = plan.outputs.kept;
  std::vector<std::vector<double>> means;  // by component, then group
  for (std::size_t g = 0; g < tally.groups(); ++g) {
    const auto components = report.components(greek, g);
    means.resize(components.size(), std::vector<double>(tally.groups(), 0.0));
    for (std::size_t i = 0; i < components.size() && tally.paths[g] > 0; ++i) {
      means[i][g] = components[i] / tally.paths[g];
      if (!in_row(in_rows)) continue;
      const auto output =
          std::lower_bound(kept.begin(), kept.end(), plan.outputs.offset(in_rows) + i);
      means[i][g] +=
          tally.moments[g * tally.outputs + static_cast<std::size_t>(output - kept.begin())].mean;
    }
  }
  greeks.estimates[greek].clear();
  greeks.deviations[greek].clear();
  for (const auto& by_group : means) {
    greeks.estimates[greek].push_back(finite(tally.estimate(by_group), greek));
    greeks.deviations[greek].push_back(tally.deviations(by_group));
  }
}

}  // namespace

RiskSums lay_out_risk(const Plan& plan, std::vector<double> pay_dates) {
  for (const GreekFacts& facts : greek_table()) require_available(plan, facts.greek);
  const Dynamics& dynamics = plan.dynamics;
  const bool curved = dynamics.curved != nullptr;
  const auto requests = [&](Greek greek) { return plan.outputs.requests(greek); };
  RiskSums sums;
  WantedRisk& wanted = sums.wanted;
  wanted.vol = requests(Greek::vega_buckets) || (curved && requests(Greek::vega));
  wanted.rate = requests(Greek::rho_buckets) || (curved && requests(Greek::rho));
  wanted.dividend = requests(Greek::dividend_buckets);
  wanted.refit_by_spot = curved && requests(Greek::delta_sticky_strike);
  wanted.theta_maturity = curved && requests(Greek::theta_maturity);
  wanted.quanto = requests(Greek::quanto_correlation) || requests(Greek::quanto_vega) ||
                  requests(Greek::quanto_rho);
  const bool any = wanted.quanto || wanted.vol || wanted.rate || wanted.dividend ||
                   wanted.refit_by_spot || wanted.theta_maturity;
  if (requests(Greek::rho_buckets) || requests(Greek::cash_flows))
    sums.pay_dates = std::move(pay_dates);
  const std::size_t steps = any && !curved ? dynamics.mean.value.size() : 0;
  sums.by_correlation = sums.present_value + sums.pay_dates.size();
  sums.by_mean =
      sums.by_correlation + (requests(Greek::correlation) ? dynamics.correlation.size() : 0);
  sums.by_variance = sums.by_mean + steps;
  sums.by_coefficient = sums.by_variance + steps;
  sums.size = sums.by_coefficient + (any && curved ? dynamics.curved->coefficients.size() : 0);
  return sums;
}

void add_risk(const Plan& plan, const Tally& tally, Greeks& greeks) {
  if (plan.risk.has_coefficients() && tally.groups() > Tally::least_groups)
    return add_risk(plan, in_fewest_groups(tally), greeks);
  const Report report(plan, tally);
  for (const GreekFacts& facts : greek_table()) {
    const Greek greek = facts.greek;
    if (plan.outputs.requests(greek) && from_sums(greek, plan.dynamics))
      set_estimates(plan, tally, report, greek, greeks);
    if (plan.outputs.requests(greek)) continue;
    greeks.estimates.erase(greek);
    greeks.deviations.erase(greek);
  }
  if (plan.outputs.requests(Greek::cash_flows))
    greeks.pay_dates = distinct_dates(plan.risk.pay_dates);
  if (plan.outputs.requests(Greek::vega_buckets))
    greeks.bucket_counts[Greek::vega_buckets] = counts(report.any_risk().vol);
  if (plan.outputs.requests(Greek::dividend_buckets))
    greeks.bucket_counts[Greek::dividend_buckets] = counts(report.any_risk().dividend);
}

}  // namespace coarea::detail
