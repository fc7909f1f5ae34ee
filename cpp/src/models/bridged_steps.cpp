#include "models/bridged_steps.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "market/limits.hpp"
#include "market/ramps.hpp"

namespace coarea::detail {
namespace {

// The model is checked later, so this takes anything.
double largest_correlation(const MultiAssetBlackScholes& model) {
  double largest = 0;
  for (std::size_t i = 0; i < model.correlation.size(); ++i) {
    for (std::size_t j = 0; j < std::min(i, model.correlation[i].size()); ++j)
      largest = std::max(largest, std::abs(model.correlation[i][j]));
  }
  return std::min(largest, 1.0);
}

// A payment at the hit is discounted by a parabola over each step, which is off by at most
// (rate × length)³ / 125.
Timeline in_half_years(const Timeline& timeline) {
  Timeline finer = timeline;
  finer.dates.clear();
  finer.anchored.clear();
  for (std::size_t k = 0; k < timeline.steps(); ++k) {
    const double parts = std::ceil(2 * timeline.length(k) - 0.05);
    for (int i = 1; i < parts; ++i)
      finer.dates.push_back(timeline.start(k) + timeline.length(k) * i / parts);
    finer.dates.push_back(timeline.dates[k]);
    finer.anchored.resize(finer.dates.size(), true);
    finer.anchored.back() = timeline.anchored[k];
  }
  return finer;
}

}  // namespace

Timeline with_pillars(const Timeline& timeline, const std::vector<Ramp>& curves) {
  std::map<double, bool> anchored;
  for (const double date : timeline.dates) anchored[date] = false;
  for (const Ramp& curve : curves) {
    for (std::size_t i = 0; i + 1 < curve.times.size(); ++i) {
      const double pillar = curve.times[i];
      const auto next = anchored.lower_bound(pillar - 2 * same_date);
      if (pillar > 2 * same_date && next != anchored.end() && next->first > pillar + 2 * same_date)
        anchored[pillar] = true;
    }
  }
  Timeline finer = timeline;
  finer.dates.clear();
  finer.anchored.clear();
  for (const auto& [date, stays] : anchored) {
    finer.dates.push_back(date);
    finer.anchored.push_back(stays);
  }
  return finer;
}

// Independence errs only where two assets are both within a step's reach of their barriers. That
// cannot happen before the second is reached, and grows rarer as the paths spread. So a step may be
// a fixed share of the later of those two times. The share is fitted to the exact law for a wedge.
Timeline with_short_steps(const MultiAssetBlackScholes& model, const Timeline& timeline) {
  const double correlation = largest_correlation(model);
  if ((correlation == 0 && !timeline.for_correlation) || !std::isfinite(timeline.clearance))
    return timeline;
  // The derivative in a correlation leaves out that of the bridges' own, in proportion to the
  // share.
  constexpr double share_for_correlation = 0.006;
  const double share = timeline.for_correlation
                           ? share_for_correlation
                           : 0.015 + 0.1 * std::sqrt(1 - correlation * correlation);
  const double horizon = timeline.dates.back();
  double variance = 0;
  for (const VolCurve& vol : model.vol)
    variance = std::max(variance, Ramps::variance(vol).at(horizon));
  if (!(variance > 0)) return timeline;
  const double reached =
      horizon * std::clamp(timeline.clearance * timeline.clearance / variance, 1e-4, 1.0);

  // In this clock every step may be as long as the share.
  const double bend = reached / 2;
  const auto clock = [&](double t) { return t < bend ? t / bend : 1 + std::log(t / bend); };
  const auto time = [&](double c) { return bend * (c < 1 ? c : std::exp(c - 1)); };
  Timeline finer = timeline;
  finer.dates.clear();
  for (std::size_t k = 0; k < timeline.steps(); ++k) {
    const double from = clock(timeline.start(k));
    const double span = clock(timeline.dates[k]) - from;
    const double parts = timeline.length(k) < 1e-6 ? 1 : std::ceil(span / share);
    for (int i = 1; i < parts; ++i) finer.dates.push_back(time(from + span * i / parts));
    finer.dates.push_back(timeline.dates[k]);
  }
  return finer;
}

Timeline for_bridges(const MultiAssetBlackScholes& model, const Timeline& timeline) {
  std::vector<Ramp> curves{Ramps::integral(model.rate)};
  for (const VolCurve& vol : model.vol) curves.push_back(Ramps::variance(vol));
  for (const Curve& dividend : model.dividend) curves.push_back(Ramps::integral(dividend));
  for (const auto& quanto : model.quanto) {
    if (quanto) curves.push_back(Ramps::integral(quanto->rate));
  }
  const Timeline finer = with_pillars(with_short_steps(model, timeline), curves);
  return timeline.pays_at_hit ? in_half_years(finer) : finer;
}

std::vector<std::string> bridge_warnings(const MultiAssetBlackScholes& model,
                                         const Timeline& timeline) {
  const double correlation = largest_correlation(model);
  if (correlation <= 0.95 || !std::isfinite(timeline.clearance)) return {};
  return {"with a correlation of " + text(correlation) +
          ", the time steps may bias the chance that no asset hits its continuous barrier by up to "
          "5% of itself, which the error bar leaves out. Watch assets that move as one as a single "
          "asset"};
}

void warn_of_dates_on_pillars(Dynamics& dynamics, const Timeline& timeline) {
  if (!timeline.watched || timeline.anchored.empty() || dynamics.curved) return;
  std::vector<Ramp> curves = dynamics.yields;
  curves.push_back(dynamics.rate);
  for (const VolCurve& vol : dynamics.vols) curves.push_back(Ramps::variance(vol));
  for (const Ramp& curve : curves) {
    for (std::size_t i = 0; i + 1 < curve.times.size(); ++i) {
      const auto date = std::lower_bound(timeline.dates.begin(), timeline.dates.end(),
                                         curve.times[i] - 2 * same_date);
      const auto k = static_cast<std::size_t>(date - timeline.dates.begin());
      if (k + 1 >= timeline.steps() || timeline.anchored[k] ||
          *date > curve.times[i] + 2 * same_date)
        continue;
      dynamics.warnings.emplace_back(
          "theta_maturity may be biased, since a barrier is watched continuously and the contract "
          "has a date on a curve's pillar, at " +
          Message::time(*date) + ". Move one of them by a day");
      return;
    }
  }
}

}  // namespace coarea::detail
