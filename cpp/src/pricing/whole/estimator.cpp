#include "pricing/whole/estimator.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "contracts/today.hpp"
#include "market/limits.hpp"
#include "pricing/cash_flows.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/markets.hpp"
#include "pricing/parts.hpp"
#include "pricing/sums.hpp"
#include "pricing/whole/form/exits.hpp"
#include "pricing/whole/refinement.hpp"
#include "pricing/whole/spacing.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

// Four times the paths halve a sampling error, and so they stand for one more level.
constexpr double default_paths = 100'000;

// In eighths, which add exactly, so that a tolerance and its `paths` passed back share their
// levels.
double effort_of(std::uint64_t paths) {
  return std::round(4 * std::log2(static_cast<double>(paths) / default_paths)) / 8;
}

std::uint64_t paths_of(double effort) {
  return static_cast<std::uint64_t>(std::max(std::round(default_paths * std::pow(4, effort)), 1.0));
}

bool has_normal_steps(const LocalMarket& market) {
  return std::all_of(market.assets.begin(), market.assets.end(), [](const LocalAsset& asset) {
    const Forward& forward = asset.surface->forward;
    return !asset.surface->has_smile() && forward.decrement == 0 && forward.drops().empty();
  });
}

// Whether each of the parts in which it would be sampled reads one date.
bool has_single_dates(const Contract& contract) {
  const auto reads_one_date = [](const Contract& part) {
    double first = unbounded;
    double last = 0;
    for (const CashFlow& flow : Blocks::flows(part)) {
      const Expression& when = flow.when ? *flow.when : *flow.amount;
      first = std::min({first, flow.amount->earliest, when.earliest});
      last = std::max({last, flow.amount->date, when.date});
    }
    return last <= first + same_date;
  };
  if (reads_one_date(contract)) return true;
  const std::vector<Contract> parts = parts_of(contract);
  return std::all_of(parts.begin(), parts.end(), reads_one_date);
}

class WholeRun final : public Run {
 public:
  WholeRun(LocalMarket market, const std::vector<double>& spots, const LiveContract& live,
           const Options& options, RunMaker sampling)
      : setting_{std::move(market), options.which, pay_dates_of(live.contract),
                 resolve_threads(options.threads)},
        budget_(options.paths, options.rtol, options.atol),
        seed_(options.seed),
        warnings_(live.warnings.begin(), live.warnings.end()),
        sampling_(std::move(sampling)) {
    require_served(setting_);
    if (sampling_ && has_normal_steps(setting_.market) && has_single_dates(live.contract))
      throw Obstacle("is integrated along one fibre exactly, or nearly so");
    std::vector<Automaton> automata = automata_of(live.contract, spots);
    const auto is_sure = [](const Automaton& part) { return part.steps.empty(); };
    if (sampling_ && std::all_of(automata.begin(), automata.end(), is_sure))
      throw Obstacle("reads no price");
    double least_effort = 0;
    for (Automaton& automaton : automata)
      least_effort = std::min(least_effort,
                              parts_.emplace_back(setting_, std::move(automaton)).least_effort());
    if (sampling_) require_sooner();
    // A long run first takes the default effort, which shows whether it will settle.
    next_paths_ = std::min(paths_of(budget_.has_tolerance() ? least_effort : 0), budget_.cap());
  }

  [[nodiscard]] bool finished() const override {
    return sampled_ ? sampled_->finished() : finished_;
  }

  void advance() override {
    if (sampled_) return sampled_->advance();
    bool resolved = true;
    Greeks greeks;
    try {
      greeks = refine(next_paths_, resolved);
    } catch (const Obstacle& obstacle) {
      if (!sampling_) throw Refusal("the " + Message::argument("contract") + " " + obstacle.what());
      resolved = false;
    }
    if (!resolved && sampling_) {
      sampled_ = sampling_();
      return sampled_->advance();
    }
    const double worst = shortfall(budget_, greeks);
    finished_ = next_paths_ >= budget_.cap() || (budget_.has_tolerance() && worst <= 1);
    if (!resolved) {
      greeks.notes.emplace_back(
          "the grid has not settled, so price, delta or gamma may be further off than its error "
          "says. Raise paths");
    }
    if (finished_ && worst > 1) greeks.notes.emplace_back(budget_.unmet(worst));
    greeks.cancelled = !finished_;
    result_ = std::move(greeks);
    // The last level's predecessor is needed anyway, so a long run goes by way of it.
    const double last = effort_of(budget_.cap());
    double next = effort_of(next_paths_) + 1;
    if (!budget_.has_tolerance()) next = last - std::floor(last - next);
    next_paths_ = next < last ? paths_of(next) : budget_.cap();
  }

  [[nodiscard]] Progress progress() const override {
    if (sampled_) return sampled_->progress();
    return {result_.paths, finished_                 ? result_.paths
                           : budget_.has_tolerance() ? next_paths_
                                                     : budget_.cap()};
  }
  [[nodiscard]] Greeks result() const override { return sampled_ ? sampled_->result() : result_; }

  [[nodiscard]] Sampler sampler() const override {
    return sampled_ ? sampled_->sampler() : Sampler::automatic;
  }
  [[nodiscard]] bool credible() const override { return !sampled_ || sampled_->credible(); }

  [[nodiscard]] Shard pending() const override {
    return sampled_ ? sampled_->pending() : Run::pending();
  }
  std::vector<double> compute(const Shard& shard) override {
    // Another process's run has handed over, or it would have had no shards.
    if (!sampled_) sampled_ = sampling_();
    return sampled_->compute(shard);
  }
  void absorb(const std::vector<double>& blocks) override { sampled_->absorb(blocks); }

 private:
  // For the same error in gamma or vega. Sampling takes about this long for each date and asset.
  void require_sooner() const {
    const bool normal = has_normal_steps(setting_.market);
    const double seconds_for_price = normal ? 0.004 : 0.2;
    for (const Refinement& part : parts_) {
      const Automaton& automaton = part.automaton();
      double prices = 12;
      for (const Step& step : automaton.steps) {
        for (std::size_t a = 0; a < automaton.assets.size(); ++a)
          prices += 1 + static_cast<double>(levels_of(step, *automaton.factors, a).watched_dates);
      }
      // On many assets the least level is rough, and normal steps are sampled as well in a second.
      const double most_seconds = normal && automaton.assets.size() > 3 ? 0.3 : 15;
      if (part.least_seconds() > std::min(seconds_for_price * prices, most_seconds))
        throw Obstacle("is sampled sooner");
    }
  }

  Greeks refine(std::uint64_t paths, bool& resolved) {
    Greeks greeks;
    for (Refinement& part : parts_) {
      const Refinement::Estimates estimates = part.at(effort_of(paths));
      resolved = resolved && estimates.resolved;
      for (const auto& [greek, values] : estimates.values) {
        if (!setting_.requests(greek)) continue;
        std::vector<Estimate>& total = greeks.estimates[greek];
        std::vector<double>& errors = greeks.numerical_errors[greek];
        total.resize(values.size());
        errors.resize(values.size());
        for (std::size_t i = 0; i < values.size(); ++i) {
          total[i].value += values[i];
          total[i].standard_error = errors[i] += estimates.errors.at(greek)[i];
        }
      }
    }
    for (const Greek greek : {Greek::vega_buckets, Greek::dividend_buckets}) {
      if (setting_.requests(greek)) greeks.bucket_counts[greek] = bucket_counts(setting_, greek);
    }
    if (setting_.requests(Greek::cash_flows)) greeks.pay_dates = setting_.pay_dates;
    greeks.paths = paths;
    greeks.sampler = Sampler::automatic;
    greeks.seed = seed_;
    greeks.assets = setting_.market.assets.size();
    greeks.estimator = "whole paths";
    add_notes(greeks, warnings_);
    return greeks;
  }

  Setting setting_;
  Budget budget_;
  std::uint64_t seed_;
  std::vector<Message> warnings_;
  RunMaker sampling_;
  std::deque<Refinement> parts_;
  std::uint64_t next_paths_ = 0;
  bool finished_ = false;
  Greeks result_;
  std::unique_ptr<Run> sampled_;
};

}  // namespace
}  // namespace coarea::detail::whole

namespace coarea::detail {

WholePaths integrate_whole_paths(const Model& model, const Contract& contract,
                                 const Options& options, RunMaker sampling) {
  const std::vector<double> spots = spots_of(model);
  LiveContract live = as_of_today(contract, options.fixings, spots);
  auto market = local_market(model);
  if (!market) return {nullptr, "needs a Black–Scholes, CEV or local-volatility model"};
  try {
    whole::put_exits_on_dates(live.contract, *market, requests(options, Greek::theta_maturity));
    return {std::make_unique<whole::WholeRun>(std::move(*market), spots, live, options,
                                              std::move(sampling)),
            ""};
  } catch (const whole::Obstacle& obstacle) {
    return {nullptr, obstacle.what()};
  }
}

}  // namespace coarea::detail
