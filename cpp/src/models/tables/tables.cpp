#include "models/tables/tables.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <utility>

#include "market/limits.hpp"
#include "models/tables/step_law.hpp"

namespace coarea::detail {
namespace {

using Table = CurvedSteps::Table;

constexpr double deviations_covered = 4.8;
constexpr double farthest_x = 10;
/// The most nodes of one step's law, and of all an asset's laws together. A power law may
/// have four times as many, for the few steps before a price is absorbed.
constexpr std::size_t most_nodes = 400;
constexpr std::size_t most_nodes_in_all = 60'000;
constexpr std::size_t variance_nodes = 80;

/// Steps whose lengths agree to seven digits share their law.
std::int64_t rounded(double length) {
  return length > 0 ? std::llround(1e7 * std::log(length)) : INT64_MIN;
}

/// Builds one asset's tables. Runs again, with a tape, to differentiate them.
class Builder {
 public:
  Builder(const LocalAsset& asset, const Timeline& timeline, Tape* tape, const WantedRisk& wanted)
      : surface_(*asset.surface),
        timeline_(timeline),
        tape_(tape),
        market_(surface_, tape, wanted),
        log_spot_(std::log(asset.spot)) {}

  /// `first` is the number of coefficients that come before this asset's.
  void build(std::size_t first) {
    first_ = first;
    std::set<std::int64_t> lengths;
    for (std::size_t k = 0; k < timeline_.steps(); ++k)
      lengths.insert(rounded(timeline_.length(k)));
    const bool power_law = surface_.reference == LocalSurface::Reference::spot;
    limits_.nodes = std::clamp<std::size_t>(most_nodes_in_all / lengths.size(), 48,
                                            (power_law ? 4 : 1) * most_nodes);
    limits_.vol = power_law ? highest_vol(surface_, timeline_.dates.back()) : HUGE_VAL;

    const auto& drops = market_.drops();
    std::size_t paid = 0;
    const Cubic* before = nullptr;
    for (std::size_t k = 0; k < timeline_.steps(); ++k) {
      const auto overlaps = overlaps_of(k);
      const StepLaw& law = law_of(overlaps);
      advance.push_back(before == nullptr ? first_advance(law) : advance_table(*before, law));
      if (timeline_.watched) variance.push_back(variance_table(k, overlaps, paid));
      before = &law.end;
      for (; paid < drops.size() && drops[paid].time <= timeline_.dates[k] + 2 * same_date; ++paid)
        before = &after_drop(*before, paid);
      const bool read = timeline_.watched || !timeline_.added[k];
      log_price.push_back(read ? log_price_table(*before) : Table{});
      levels.push_back(read ? market_.log_reference(date(k + 1), paid) : Taped());
    }
  }

  [[nodiscard]] const AssetMarket& market() const { return market_; }

  std::vector<double> coefficients;  // unless there is a tape
  // By step.
  std::vector<Table> advance;
  std::vector<Table> log_price;
  std::vector<Table> variance;
  std::vector<Taped> levels;

 private:
  /// The end of so many steps.
  [[nodiscard]] Taped date(std::size_t steps) const {
    if (steps == 0) return 0.0;
    return market_.stretch().mapped(timeline_.dates[steps - 1], -speed(steps) / timeline_.maturity);
  }
  [[nodiscard]] double speed(std::size_t steps) const {
    return steps == 0 ? 0 : timeline_.speeds[steps - 1];
  }

  // A date at the end of a piece moves into that piece, as dates do at any curve's pillar.
  [[nodiscard]] std::vector<Overlap> overlaps_of(std::size_t step) {
    const std::size_t last = surface_.piece_at(timeline_.dates[step]);
    std::vector<Overlap> overlaps;
    key_.clear();
    double from = timeline_.start(step);
    double from_speed = speed(step);
    for (std::size_t piece = surface_.piece_at(from); piece <= last; ++piece) {
      const double to = piece == last ? timeline_.dates[step] : surface_.pieces[piece].end;
      const double to_speed = piece == last ? speed(step + 1) : 0;
      const double length = to - from > same_date || piece == last ? to - from : 0;
      const double growth = to_speed - from_speed;
      if (length > 0 || growth != 0) {
        overlaps.push_back({piece, market_.stretch().mapped(length, -growth / timeline_.maturity)});
        key_.insert(key_.end(), {static_cast<std::int64_t>(piece), rounded(length),
                                 std::llround(1e6 * growth / timeline_.length(step))});
      }
      from = to;
      from_speed = 0;
    }
    return overlaps;
  }

  /// Of the step whose overlaps were found last.
  const StepLaw& law_of(const std::vector<Overlap>& overlaps) {
    if (const auto found = laws_.find(key_); found != laws_.end()) return found->second;
    const Range& range = range_in(overlaps.back().piece);
    return laws_.emplace(key_, step_law(market_, overlaps, range, limits_)).first->second;
  }

  const Range& range_in(std::size_t piece) {
    if (const auto found = ranges_.find(piece); found != ranges_.end()) return found->second;
    const bool last = piece + 1 == surface_.pieces.size();
    const double horizon = timeline_.dates.back();
    return ranges_[piece] =
               range_at(last ? horizon : std::min(horizon, surface_.pieces[piece].end));
  }

  [[nodiscard]] Range range_at(double time) const {
    const std::size_t last = surface_.piece_at(time);
    std::vector<double> shifts;
    for (std::size_t i = 0; i <= last; ++i)
      shifts.push_back(surface_.log_reference(surface_.pieces[i].expiry));
    const auto deviation = [&](double x) {
      double variance = 0;
      for (std::size_t i = 0; i <= last; ++i) {
        const Piece& piece = surface_.pieces[i];
        const double length =
            (i == last ? time : piece.end) - (i == 0 ? 0 : surface_.pieces[i - 1].end);
        variance += length * std::exp(2 * piece.basis.value(piece.log_vol, x + shifts[i]));
      }
      return std::sqrt(variance);
    };
    const double start = log_spot_ - surface_.log_reference(0);
    const double growth = surface_.reference == LocalSurface::Reference::spot
                              ? surface_.forward.log_gross(time) - surface_.forward.log_gross(0)
                              : 0;
    const auto reach = [&](double sign) {
      constexpr int parts = 16;
      // Near the start too, the drift of -variance / 2 adds to the deviations.
      const double dz = (deviations_covered + deviation(start) / 2) / parts;
      double x = start + sign * std::max(sign * growth, 0.0);
      for (int i = 0; i < parts; ++i) x += sign * dz * deviation(x + sign * dz * deviation(x) / 2);
      return std::clamp(x, start - farthest_x, start + farthest_x);
    };
    Range range{reach(-1), start, reach(1)};
    // Cash dividends take more from a price that is low, but it was higher when they were paid.
    double cash = 0;
    double least = 1;
    for (std::size_t i = 0; i < market_.drops().size(); ++i) {
      if (market_.drops()[i].time > time + 2 * same_date) break;
      const double share = market_.drop_share(i).value;
      cash += share;
      least = std::min(least, std::max(share, 1e-4));
    }
    const double left = std::exp(range.low) - cash * std::exp((range.low - start) / 3);
    if (cash > 0) range.low = std::min(range.low, std::log(std::max(left, least / 4)));
    return range;
  }

  /// x after a drop, as a function of the state. Its nodes resolve the fall to 0.
  const Cubic& after_drop(const Cubic& before, std::size_t drop) {
    const Range range = range_at(market_.drops()[drop].time);
    const double log_share = std::log(market_.drop_share(drop).value + 1e-300);
    const double low =
        std::clamp(log_share - 1.4, range.low - 1, std::max(range.low - 1, range.start));
    const auto state = [&](double x) { return before.inverse(x).value; };
    const double from = state(std::min(low, range.start - 0.5));
    const double to = state(std::max(range.high, range.start + 0.5));
    const double bend = std::max(log_share, low);
    const bool likely =
        log_share > range.start - 3.5 * (range.high - range.start) / deviations_covered - 0.5;
    const double sharpness = likely ? 64 : 16;
    const double fine =
        state(bend + std::max(0.5 / sharpness, (bend - log_share) / 12)) - state(bend);
    const double wanted = surface_.has_smile() ? std::min(before.width(), fine) : fine;
    const double cells = std::clamp(std::ceil((to - from) / wanted), 16.0, 2.0 * most_nodes);
    std::vector<Taped> values;
    for (int i = 0; i <= static_cast<int>(cells); ++i)
      values.push_back(market_.dropped(before.at(from + (to - from) * i / cells), drop, sharpness));
    return dropped_.try_emplace(drop, from, (to - from) / cells, std::move(values)).first->second;
  }

  // The spot is in the middle of a cell, where the second derivative is best.
  Table first_advance(const StepLaw& law) {
    constexpr int half = 6;
    const Taped level = market_.log_reference(0.0, 0);
    const double centre = law.start.inverse(log_spot_ - level.value).value;
    const double width = law.start.at(centre + law.start.width()).value - (log_spot_ - level.value);
    const double origin = log_spot_ - (half - 0.5) * width;
    std::vector<Taped> values;
    values.reserve(std::size_t{2} * half);
    for (int i = 0; i < 2 * half; ++i)
      values.push_back(law.start.inverse(origin + i * width - level));
    return add(Cubic(origin, width, std::move(values)));
  }

  Table advance_table(const Cubic& before, const StepLaw& law) {
    const auto [found, fresh] = advances_.try_emplace({&before, &law});
    if (!fresh) return found->second;
    std::vector<Taped> values;
    values.reserve(before.values().size());
    for (const Taped& x : before.values()) values.push_back(law.start.inverse(x));
    return found->second = add(Cubic(before.origin(), before.width(), std::move(values)));
  }

  Table log_price_table(const Cubic& end) {
    const auto [found, fresh] = log_prices_.try_emplace(&end);
    return fresh ? found->second = add(end) : found->second;
  }

  Table variance_table(std::size_t step, const std::vector<Overlap>& overlaps, std::size_t paid) {
    const Range range = range_at(timeline_.dates[step]);
    const Taped level = market_.log_reference(0.5 * (date(step) + date(step + 1)), paid);
    const std::size_t nodes = surface_.has_smile() ? variance_nodes : 2;
    const double width = (range.high - range.low) / static_cast<double>(nodes - 1);
    const double origin = range.low + level.value;
    std::vector<Taped> values;
    values.reserve(nodes);
    for (std::size_t i = 0; i < nodes; ++i) {
      const Taped x = origin + width * static_cast<double>(i) - level;
      values.push_back(step_variance(market_, overlaps, x));
    }
    return add(Cubic(origin, width, std::move(values), Cubic::Shape::positive));
  }

  Table add(const Cubic& cubic) {
    const std::size_t cells = cubic.values().size() + 1;
    const Table table{cubic.origin() - cubic.width(), 1 / cubic.width(),
                      static_cast<std::uint32_t>(first_ / 4), static_cast<std::uint32_t>(cells)};
    for (std::size_t i = 0; i < cells; ++i) {
      for (const Taped& coefficient : cubic.cell(i)) {
        if (tape_ == nullptr) coefficients.push_back(coefficient.value);
        if (tape_ != nullptr) tape_->output(coefficient, first_);
        ++first_;
      }
    }
    return table;
  }

  const LocalSurface& surface_;
  const Timeline& timeline_;
  Tape* tape_;
  AssetMarket market_;
  double log_spot_;
  std::size_t first_ = 0;
  Limits limits_{};
  std::vector<std::int64_t> key_;
  std::map<std::vector<std::int64_t>, StepLaw> laws_;
  std::map<std::size_t, Range> ranges_;
  std::map<std::size_t, Cubic> dropped_;
  std::map<std::pair<const Cubic*, const StepLaw*>, Table> advances_;
  std::map<const Cubic*, Table> log_prices_;
};

class LocalSteps final : public CurvedSteps {
 public:
  LocalSteps(std::vector<LocalAsset> assets, Timeline timeline)
      : assets_(std::move(assets)), timeline_(std::move(timeline)) {
    const std::size_t size = timeline_.steps() * assets_.size();
    advance.resize(size);
    log_price.resize(size);
    variance.resize(timeline_.watched ? size : 0);
    std::vector<double> levels(size);
    for (std::size_t asset = 0; asset < assets_.size(); ++asset) {
      Builder builder(assets_[asset], timeline_, nullptr, {});
      builder.build(firsts_.emplace_back(coefficients.size()));
      coefficients.insert(coefficients.end(), builder.coefficients.begin(),
                          builder.coefficients.end());
      for (std::size_t k = 0; k < timeline_.steps(); ++k) {
        const std::size_t at = k * assets_.size() + asset;
        advance[at] = builder.advance[k];
        log_price[at] = builder.log_price[k];
        levels[at] = builder.levels[k].value;
        if (timeline_.watched) variance[at] = builder.variance[k];
      }
      const LocalSurface& surface = *assets_[asset].surface;
      spot_vol.push_back(surface.local_vol(0, assets_[asset].spot));
      spot_carry.push_back(surface.forward.rate.slope(0) - surface.forward.dividend.slope(0));
    }
    first_level = coefficients.size();
    coefficients.insert(coefficients.end(), levels.begin(), levels.end());
  }

  [[nodiscard]] std::vector<MarketRisk> pull_back(const std::vector<const double*>& by_coefficient,
                                                  const WantedRisk& wanted) const override {
    std::vector<MarketRisk> risks(by_coefficient.size());
    for (std::size_t asset = 0; asset < assets_.size(); ++asset) {
      Tape tape;
      Builder builder(assets_[asset], timeline_, &tape, wanted);
      builder.build(firsts_[asset]);
      for (std::size_t k = 0; k < timeline_.steps(); ++k)
        tape.output(builder.levels[k], first_level + k * assets_.size() + asset);
      const auto by_input = tape.pull_back(by_coefficient);
      for (std::size_t set = 0; set < risks.size(); ++set)
        builder.market().add_risk(by_input[set], risks[set]);
    }
    return risks;
  }

 private:
  std::vector<LocalAsset> assets_;
  Timeline timeline_;
  std::vector<std::size_t> firsts_;
};

}  // namespace

// A path's derivative in the spot has a variance that grows exponentially in the variance that the
// path may meet. Without a cap, paths near absorption would carry all of each Greek.
double highest_vol(const LocalSurface& power_law, double horizon) {
  constexpr double most_variance = 6;
  return std::max(std::sqrt(most_variance / horizon), 4 * power_law.quotes.vol[0]);
}

std::shared_ptr<const CurvedSteps> make_tables(std::vector<LocalAsset> assets, Timeline timeline) {
  return std::make_shared<LocalSteps>(std::move(assets), std::move(timeline));
}

void add_tables(Dynamics& dynamics, const std::vector<LocalAsset>& assets,
                const Timeline& timeline) {
  dynamics.curved = make_tables(assets, timeline);
  for (std::size_t asset = 0; asset < assets.size(); ++asset) {
    const LocalSurface& surface = *assets[asset].surface;
    double log_share = 0;
    for (std::size_t k = 0; k < timeline.steps(); ++k) {
      const double time = timeline.dates[k];
      const double share = std::max(surface.forward.net_share(time), 0.01);
      const double growth = surface.forward.log_gross(time) - surface.forward.log_gross(0);
      const double vol = surface.local_vol(time, assets[asset].spot * std::exp(growth) * share);
      const double variance = vol * vol * timeline.length(k);
      dynamics.typical_variance[k * assets.size() + asset] += variance;
      dynamics.typical_mean[k * assets.size() + asset] +=
          std::log(share) - std::exchange(log_share, std::log(share)) - variance / 2;
    }
  }
}

}  // namespace coarea::detail
