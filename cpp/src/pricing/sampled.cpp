#include "pricing/sampled.hpp"

#include <utility>

#include "pricing/evidence.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/parts.hpp"
#include "pricing/step_bias.hpp"
#include "pricing/summary.hpp"
#include "pricing/sums.hpp"

namespace coarea::detail {
namespace {

using Estimators = std::vector<std::unique_ptr<SamplingEstimator>>;

Workload workload_of_all(const Estimators& parts) {
  std::vector<Workload> workloads;
  workloads.reserve(parts.size());
  for (const auto& part : parts) workloads.push_back(part->workload());
  return side_by_side(std::move(workloads));
}

class SampledRun final : public Run {
 public:
  SampledRun(Estimators parts, const Options& options, std::vector<Message> warnings)
      : parts_(std::move(parts)),
        method_(options.method),
        warnings_(std::move(warnings)),
        budget_(options.paths, options.rtol, options.atol),
        driver_(workload_of_all(parts_), budget_, options.threads, [this](const Tally& tally) {
          return Verdict{shortfall(budget_, total(tally)), credible()};
        }) {}

  [[nodiscard]] bool finished() const override { return driver_.finished(); }
  void advance() override { driver_.advance(); }
  [[nodiscard]] Progress progress() const override {
    return {driver_.paths_done(), driver_.pending().paths};
  }
  [[nodiscard]] Sampler sampler() const override { return parts_[0]->plan().sampler; }
  [[nodiscard]] bool credible() const override { return evidence().doubted().empty(); }
  [[nodiscard]] Shard pending() const override { return driver_.pending(); }
  std::vector<double> compute(const Shard& shard) override { return driver_.compute(shard); }
  void absorb(const std::vector<double>& blocks) override { driver_.absorb(blocks); }

  [[nodiscard]] Greeks result() const override {
    Greeks greeks = total(driver_.tally());
    if (greeks.method == Method::automatic) greeks.method = method_;
    greeks.cancelled = !finished();
    evidence().warn(parts_[0]->plan(), greeks);
    add_notes(greeks, warnings_);
    if (const double worst = shortfall(budget_, greeks); finished() && worst > 1)
      greeks.notes.emplace_back(budget_.unmet(worst));
    return greeks;
  }

 private:
  template <class Visit>
  void for_each_part(const Tally& tally, Visit visit) const {
    if (parts_.size() == 1) return visit(*parts_[0], tally);
    std::size_t output = 0;
    std::size_t plain_sum = 0;
    for (const auto& part : parts_) {
      const Plan& plan = part->plan();
      visit(*part, share_of(tally, plan, output, plain_sum));
      output += plan.outputs.kept.size();
      plain_sum += plan.risk.size;
    }
  }

  [[nodiscard]] Evidence evidence() const {
    Evidence all;
    for_each_part(driver_.tally(),
                  [&](const SamplingEstimator& part, const Tally& share) { all.add(part, share); });
    return all;
  }

  [[nodiscard]] Greeks total(const Tally& tally) const {
    Greeks sum;
    for_each_part(tally, [&](const SamplingEstimator& part, const Tally& share) {
      Greeks own = summary(part, share);
      allow_for_tables(part.plan(), share, own);
      if (&part == parts_[0].get()) {
        sum = std::move(own);
      } else {
        add_weighted(sum, 1, own, Numbers::independent);
      }
    });
    return sum;
  }

  Estimators parts_;
  Method method_;
  std::vector<Message> warnings_;
  Budget budget_;
  Driver driver_;
};

}  // namespace

std::unique_ptr<Run> sampled_run(Estimators parts, const Options& options,
                                 std::vector<Message> warnings) {
  return std::make_unique<SampledRun>(std::move(parts), options, std::move(warnings));
}

}  // namespace coarea::detail
