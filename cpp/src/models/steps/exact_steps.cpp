#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "models/steps/layout.hpp"
#include "models/steps/price_map.hpp"
#include "models/steps/steps.hpp"

namespace coarea::detail {
namespace {

double drag_of(const LocalAsset& asset) {
  return asset.quanto ? asset.quanto->correlation * asset.quanto->fx_vol : 0;
}

class ExactSteps final : public CurvedSteps {
 public:
  ExactSteps(const LocalMarket& market, Timeline timeline)
      : local_(market.assets), timeline_(std::move(timeline)), tables_(local_.size()) {
    const std::size_t count = local_.size();
    laws.resize(timeline_.steps() * count);
    std::vector<std::vector<Barrier>> watched(laws.size());
    std::vector<double> levels(laws.size() + count);
    for (std::size_t asset = 0; asset < count; ++asset) {
      AssetMarket plain(*local_[asset].surface, nullptr, {});
      const Spans spans(plain, drag_of(local_[asset]), timeline_.maturity);
      StepLayout layout(local_[asset], spans, timeline_);
      for (auto& [table, place] : layout.laws(places)) {
        const Law law{place, add(table, asset, spans)};
        for (const std::size_t step : table.steps) laws[step * count + asset] = law;
      }
      for (StepTable& table : layout.barriers(asset)) {
        const double nearest = std::abs(table.starts[0]);
        watched[table.steps[0] * count + asset].push_back(
            {table.log_level.value_or(0), std::copysign(1.0, table.starts[0]), nearest,
             1 / (std::abs(table.starts[1]) - nearest), add(table, asset, spans)});
      }
      for (std::size_t k = 0; k <= timeline_.steps(); ++k)
        levels[k * count + asset] = spans.level(moment_after(timeline_, k)).value;
      add_today(local_[asset], layout);
    }
    first_level = coefficients.size();
    coefficients.insert(coefficients.end(), levels.begin(), levels.end());
    for (const auto& of_step : watched) {
      first_barrier.push_back(static_cast<std::uint32_t>(barriers.size()));
      barriers.insert(barriers.end(), of_step.begin(), of_step.end());
    }
    first_barrier.push_back(static_cast<std::uint32_t>(barriers.size()));
    for (const bool added : timeline_.added) read.push_back(timeline_.watched || !added ? 1 : 0);
  }

  [[nodiscard]] std::vector<MarketRisk> pull_back(const std::vector<const double*>& by_coefficient,
                                                  const WantedRisk& wanted) const override {
    std::vector<MarketRisk> risks(by_coefficient.size());
    for (std::size_t asset = 0; asset < local_.size(); ++asset)
      add_risk(asset, by_coefficient, wanted, risks);
    return risks;
  }

 private:
  Sheet add(StepTable& table, std::size_t asset, const Spans& spans) {
    table.first = coefficients.size();
    const auto solved = table.coefficients(span_of(table, spans, timeline_));
    coefficients.insert(coefficients.end(), solved->begin(), solved->end());
    tables_[asset].push_back(table);
    return table.sheet();
  }

  void add_today(const LocalAsset& asset, const StepLayout& layout) {
    const Forward& forward = asset.surface->forward;
    const double vol = asset.surface->local_vol(0, asset.spot);
    const double carry = forward.rate.slope(0) - forward.dividend.slope(0) - drag_of(asset) * vol -
                         forward.decrement / asset.spot;
    assets.push_back(
        {layout.map(), blurred_state_of(layout.map(), layout.start()), layout.floor(), vol, carry});
  }

  void add_risk(std::size_t asset, const std::vector<const double*>& by_coefficient,
                const WantedRisk& wanted, std::vector<MarketRisk>& risks) const {
    const LocalAsset& local = local_[asset];
    Tape tape;
    AssetMarket market(*local.surface, &tape, wanted_of(local, wanted));
    const Spans spans(market, drag_of(local), timeline_.maturity);
    // For each set: the derivatives in the levels, and then in each table's span.
    std::vector<std::vector<double>> sets(risks.size());
    std::vector<double> by_drag(risks.size());
    for (std::size_t k = 0; k <= timeline_.steps(); ++k) {
      tape.output(spans.level(moment_after(timeline_, k)), k);
      for (std::size_t set = 0; set < sets.size(); ++set)
        sets[set].push_back(by_coefficient[set][first_level + k * local_.size() + asset]);
    }
    for (const StepTable& table : tables_[asset]) {
      const Span span = span_of(table, spans, timeline_);
      const auto adjoints = table.pull_back(span, by_coefficient);
      adjoints[0].record(market, tape, sets[0].size());
      for (std::size_t set = 0; set < sets.size(); ++set) {
        const SpanAdjoint& adjoint = adjoints[set / Lanes::count];
        for (const Lanes& number : adjoint.numbers())
          sets[set].push_back(number.get(set % Lanes::count));
        by_drag[set] += adjoint.by_drag().get(set % Lanes::count);
      }
    }
    std::vector<const double*> starts;
    starts.reserve(sets.size());
    for (const auto& set : sets) starts.push_back(set.data());
    const auto by_input = tape.pull_back(starts);
    for (std::size_t set = 0; set < sets.size(); ++set) {
      MarketRisk& risk = risks[set];
      std::vector<double> discounting;
      if (local.quanto) discounting.swap(risk.rate);
      market.add_risk(by_input[set], risk);
      const double by_own_rate =
          local.quanto ? std::accumulate(risk.rate.begin(), risk.rate.end(), 0.0) : 0;
      if (local.quanto) discounting.swap(risk.rate);
      add_quanto_risk(local.quanto, by_own_rate, by_drag[set], risk);
    }
  }

  static WantedRisk wanted_of(const LocalAsset& asset, WantedRisk wanted) {
    if (asset.quanto) wanted.rate = wanted.quanto;
    return wanted;
  }

  std::vector<LocalAsset> local_;
  Timeline timeline_;
  std::vector<std::vector<StepTable>> tables_;  // by asset
};

}  // namespace

void add_exact_steps(Dynamics& dynamics, const LocalMarket& market, const Timeline& timeline) {
  const std::size_t count = market.assets.size();
  auto steps = std::make_shared<ExactSteps>(market, timeline);
  std::vector<double> precisions(timeline.steps(), 0.0);
  for (std::size_t asset = 0; asset < count; ++asset) {
    const LocalAsset& local = market.assets[asset];
    const Forward& forward = local.surface->forward;
    AssetMarket plain(*local.surface, nullptr, {});
    const Spans spans(plain, drag_of(local), timeline.maturity);
    double x = std::log(local.spot);  // of a typical price
    for (std::size_t k = 0; k < timeline.steps(); ++k) {
      const Moment start = moment_after(timeline, k);
      const double deviation = spans.in_own_frame(start, moment_after(timeline, k + 1))
                                   .deviation(x - spans.level(start).value);
      const double next =
          std::log(local.spot * std::max(forward.net_share(timeline.dates[k]), 0.01)) +
          forward.log_gross(timeline.dates[k]) - forward.log_gross(0);
      const std::size_t i = k * count + asset;
      dynamics.typical_variance[i] += deviation * deviation;
      dynamics.typical_mean[i] +=
          next - std::exchange(x, next) - deviation * deviation / 2 - dynamics.mean.value[i];
      precisions[k] += 1 / (deviation * deviation);
    }
  }
  for (const double precision : precisions) steps->ticks.push_back(1 / precision);
  dynamics.curved = std::move(steps);
}

}  // namespace coarea::detail
