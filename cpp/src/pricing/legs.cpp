#include "pricing/legs.hpp"

#include <algorithm>
#include <utility>

#include "pricing/greek_table.hpp"
#include "pricing/pick.hpp"

namespace coarea::detail {
namespace {

// A shard's block numbers carry their leg above this many bits.
constexpr unsigned block_bits = 40;

class RunOfLegs final : public Run {
 public:
  RunOfLegs(std::vector<Leg> legs, Combine combine, const Options& options)
      : legs_(std::move(legs)),
        combine_(std::move(combine)),
        budget_(options.paths, options.rtol, options.atol) {
    start_round(budget_.has_tolerance() ? std::min(budget_.cap(), Workload().first_round)
                                        : budget_.cap());
  }

  [[nodiscard]] bool finished() const override { return finished_; }

  // The leg that lags goes next, so that there is soon an estimate to stop with.
  void advance() override {
    if (first_unfinished() == legs_.size()) return end_round();
    std::size_t next = first_unfinished();
    for (std::size_t i = next + 1; i < legs_.size(); ++i) {
      if (!is_finished(i) && done_by(i) < done_by(next)) next = i;
    }
    started(next).advance();
  }

  [[nodiscard]] Progress progress() const override {
    return {std::max(done_by_all(), last_round_.paths), paths_};
  }

  [[nodiscard]] Greeks result() const override {
    Greeks greeks = done_by_all() > last_round_.paths && !finished_ ? combined() : last_round_;
    greeks.cancelled = !finished_;
    return greeks;
  }

  [[nodiscard]] Shard pending() const override {
    const std::uint64_t leg = first_unfinished();
    if (leg == legs_.size() || !runs_[leg]) return {paths_, 0, 0};
    const Shard own = runs_[leg]->pending();
    return {paths_, (leg << block_bits) + own.first, (leg << block_bits) + own.last};
  }

  std::vector<double> compute(const Shard& shard) override {
    if (shard.paths != paths_) start_round(shard.paths);
    const std::uint64_t leg = shard.first >> block_bits;
    const std::uint64_t offset = leg << block_bits;
    return started(leg).compute({paths_, shard.first - offset, shard.last - offset});
  }

  void absorb(const std::vector<double>& blocks) override {
    runs_[first_unfinished()]->absorb(blocks);
  }

 private:
  [[nodiscard]] bool is_finished(std::size_t leg) const {
    return runs_[leg] && runs_[leg]->finished();
  }
  [[nodiscard]] std::uint64_t done_by(std::size_t leg) const {
    return runs_[leg] ? runs_[leg]->progress().done : 0;
  }

  [[nodiscard]] std::size_t first_unfinished() const {
    std::size_t leg = 0;
    while (leg < legs_.size() && is_finished(leg)) ++leg;
    return leg;
  }

  [[nodiscard]] std::uint64_t done_by_all() const {
    std::uint64_t least = paths_;
    for (std::size_t leg = 0; leg < legs_.size(); ++leg) least = std::min(least, done_by(leg));
    return least;
  }

  [[nodiscard]] std::unique_ptr<Run> start(std::size_t leg, std::uint64_t paths) const {
    Options options = legs_[leg].options;
    options.paths = paths;
    options.rtol = options.atol = std::nullopt;
    if (leg > 0) options.sampler = runs_[0]->sampler();
    return pick_estimator(legs_[leg].model, legs_[leg].contract, options);
  }

  Run& started(std::size_t leg) {
    if (!runs_[leg]) runs_[leg] = start(leg, paths_);
    return *runs_[leg];
  }

  void start_round(std::uint64_t paths) {
    std::vector<std::unique_ptr<Run>> runs(legs_.size());
    runs[0] = start(0, paths);
    runs_ = std::move(runs);
    paths_ = paths;
  }

  [[nodiscard]] Greeks combined() const {
    std::vector<Greeks> results;
    results.reserve(runs_.size());
    for (const auto& run : runs_) results.push_back(run->result());
    return combine_(std::move(results));
  }

  void end_round() {
    last_round_ = combined();
    const double worst = shortfall(budget_, last_round_);
    const bool credible =
        std::all_of(runs_.begin(), runs_.end(), [](const auto& run) { return run->credible(); });
    finished_ = paths_ == budget_.cap() || (worst <= 1 && credible);
    if (!finished_) start_round(std::min(budget_.cap(), paths_ * growth_of_replicates(worst)));
    if (finished_ && worst > 1) last_round_.notes.emplace_back(budget_.unmet(worst));
  }

  std::vector<Leg> legs_;
  Combine combine_;
  Budget budget_;
  std::uint64_t paths_ = 0;
  std::vector<std::unique_ptr<Run>> runs_;
  Greeks last_round_;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<Run> run_of_legs(std::vector<Leg> legs, Combine combine, const Options& options) {
  return std::make_unique<RunOfLegs>(std::move(legs), std::move(combine), options);
}

}  // namespace coarea::detail
