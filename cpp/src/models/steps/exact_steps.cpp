#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "models/steps/absorption.hpp"
#include "models/steps/layout.hpp"
#include "models/steps/price_map.hpp"
#include "models/steps/steps.hpp"
#include "models/steps/strip.hpp"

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
      for (StepTable& table : layout.laws()) {
        const Law law = add_law(table, asset, spans, layout);
        for (const std::size_t step : table.steps) laws[step * count + asset] = law;
      }
      for (StepTable& table : layout.barriers(asset)) {
        const double nearest = std::abs(table.starts[0]);
        watched[table.steps[0] * count + asset].push_back(
            {table.log_level.value_or(0), std::copysign(1.0, table.starts[0]), nearest,
             1 / (std::abs(table.starts[1]) - nearest),
             add_sheet(table, asset, solved(table, spans))});
      }
      for (std::size_t k = 0; k <= timeline_.steps(); ++k)
        levels[k * count + asset] = spans.level(moment_after(timeline_, k)).value;
      add_today(local_[asset], layout);
    }
    scored_states =
        scored_states_of(local_[0], timeline_, state_of(assets[0].map, assets[0].doomed));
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
    for (std::size_t first = 0; first < risks.size(); first += Sets::count) {
      const auto* from = by_coefficient.data() + first;
      const std::vector<const double*> some(from,
                                            from + std::min(Sets::count, risks.size() - first));
      for (std::size_t asset = 0; asset < local_.size(); ++asset)
        add_risk(asset, some, wanted, &risks[first]);
    }
    return risks;
  }

 private:
  using Coefficients = std::shared_ptr<const std::vector<double>>;

  /// A table, and what the kernels read in its place, if anything.
  struct Used {
    StepTable table;
    std::optional<Strip> strip;
  };

  Coefficients solved(const StepTable& table, const Spans& spans) {
    const Span span = span_of(table, spans, timeline_);
    if (table.effort != nullptr) roughness = std::max(roughness.value_or(0), span.roughness());
    return table.coefficients(span);
  }

  Sheet add_sheet(StepTable& table, std::size_t asset, const Coefficients& sheet) {
    table.first = coefficients.size();
    coefficients.insert(coefficients.end(), sheet->begin(), sheet->end());
    tables_[asset].push_back({table, std::nullopt});
    return table.sheet();
  }

  Law add_law(StepTable& table, std::size_t asset, const Spans& spans, StepLayout& layout) {
    Coefficients sheet = solved(table, spans);
    while (layout.refine(table, *sheet)) sheet = solved(table, spans);
    if (!table.spacing) {
      const Place straight{table.starts[0], 1 / (table.starts[1] - table.starts[0]),
                           static_cast<std::uint32_t>(places.size()), 1};
      places.insert(places.end(), {0, 1, 0, 0});
      return {straight, add_sheet(table, asset, sheet)};
    }
    auto strip = table.may_be_strip ? Strip::of(table, *table.spacing, *sheet) : std::nullopt;
    if (!strip) return {table.spacing->place(places), add_sheet(table, asset, sheet)};
    table.first = coefficients.size();
    coefficients.resize(table.first + strip->sums());
    const Law law{strip->place(places), table.sheet(), true};
    tables_[asset].push_back({table, std::move(strip)});
    return law;
  }

  static std::vector<Sets> by_sheet(const Used& used, const std::vector<const double*>& sets) {
    std::vector<Sets> sums(used.strip ? used.strip->sums() : used.table.grid().coefficients());
    for (std::size_t i = 0; i < sums.size(); ++i) {
      for (std::size_t set = 0; set < sets.size(); ++set)
        sums[i].values[set] = sets[set][used.table.first + i];
    }
    if (used.strip) return used.strip->pull_back(sums);
    return sums;
  }

  void add_today(const LocalAsset& asset, const StepLayout& layout) {
    const Forward& forward = asset.surface->forward;
    const double vol = asset.surface->local_vol(0, asset.spot);
    const double carry = forward.rate.slope(0) - forward.dividend.slope(0) - drag_of(asset) * vol -
                         forward.decrement / asset.spot;
    assets.push_back(
        {layout.map(), state_of(layout.map(), layout.start()), layout.floor(), vol, carry});
  }

  void add_risk(std::size_t asset, const std::vector<const double*>& by_coefficient,
                const WantedRisk& wanted, MarketRisk* risks) const {
    const LocalAsset& local = local_[asset];
    Tape tape;
    AssetMarket market(*local.surface, &tape, wanted_of(local, wanted));
    const Spans spans(market, drag_of(local), timeline_.maturity);
    // For each set: the derivatives in the levels, and then in each table's span.
    std::vector<std::vector<double>> sets(by_coefficient.size());
    Sets by_drag;
    for (std::size_t k = 0; k <= timeline_.steps(); ++k) {
      tape.output(spans.level(moment_after(timeline_, k)), k);
      for (std::size_t set = 0; set < sets.size(); ++set)
        sets[set].push_back(by_coefficient[set][first_level + k * local_.size() + asset]);
    }
    for (const Used& used : tables_[asset]) {
      const Span span = span_of(used.table, spans, timeline_);
      const SpanAdjoint adjoint = used.table.pull_back(span, by_sheet(used, by_coefficient));
      adjoint.record(market, tape, sets[0].size());
      for (std::size_t set = 0; set < sets.size(); ++set) {
        for (const Sets& number : adjoint.numbers()) sets[set].push_back(number.values[set]);
      }
      by_drag.add(1, adjoint.by_drag());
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
      add_quanto_risk(local.quanto, by_own_rate, by_drag.values[set], risk);
    }
  }

  static WantedRisk wanted_of(const LocalAsset& asset, WantedRisk wanted) {
    if (asset.quanto) wanted.rate = wanted.quanto;
    return wanted;
  }

  std::vector<LocalAsset> local_;
  Timeline timeline_;
  std::vector<std::vector<Used>> tables_;  // by asset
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
