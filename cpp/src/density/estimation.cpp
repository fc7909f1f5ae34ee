#include "density/estimation.hpp"

#include <algorithm>
#include <utility>

namespace coarea::detail::fibres {
namespace {

class InTurn final : public Worker {
 public:
  explicit InTurn(const std::vector<Workload>& workloads) : workloads_(workloads) {
    for (const Workload& workload : workloads) workers_.push_back(workload.new_worker());
  }

  void run(const Block& block, Moments* moments, double* sums) override {
    for (std::size_t k = 0; k < workers_.size(); ++k) {
      workers_[k]->run(block, moments, sums);
      moments += workloads_[k].outputs;
      sums += workloads_[k].sums;
    }
  }

 private:
  const std::vector<Workload>& workloads_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

std::vector<Workload> workloads_of(const Estimation::Terms& terms) {
  std::vector<Workload> workloads;
  for (const auto& term : terms) workloads.push_back(term->workload());
  return workloads;
}

// One term's columns.
Tally share_of(const Tally& all, std::size_t first_output, std::size_t first_sum,
               const Workload& workload) {
  Tally share{all.replicated, workload.outputs, workload.sums, all.paths, {}, {}};
  for (std::size_t g = 0; g < all.groups(); ++g) {
    const Moments* moments = all.moments.data() + g * all.outputs + first_output;
    const double* sums = all.totals.data() + g * all.sums + first_sum;
    share.moments.insert(share.moments.end(), moments, moments + share.outputs);
    share.totals.insert(share.totals.end(), sums, sums + share.sums);
  }
  return share;
}

}  // namespace

Estimation::Estimation(Terms terms, const Sampling& sampling)
    : terms_(std::move(terms)),
      workloads_(workloads_of(terms_)),
      budget_(sampling.paths, sampling.rtol, sampling.atol),
      driver_(combined(), budget_, sampling.threads,
              [this](const Tally& tally) { return judge(tally); }) {}

Workload Estimation::combined() const {
  Workload all = workloads_.at(0);
  for (std::size_t k = 1; k < workloads_.size(); ++k) {
    all.outputs += workloads_[k].outputs;
    all.sums += workloads_[k].sums;
    all.work += workloads_[k].work;
  }
  all.new_worker = [this] { return std::make_unique<InTurn>(workloads_); };
  return all;
}

void Estimation::complete(const Sampling& sampling) {
  if (driver_.finished()) return;
  const Heartbeat heartbeat(sampling.poll);
  driver_.complete([&](std::uint64_t done, std::uint64_t planned) {
    heartbeat();
    return !sampling.progress || sampling.progress(done, planned);
  });
}

std::vector<Findings> Estimation::of_each(const Tally& tally, bool judged) const {
  const auto read = [&](const Estimand& term, const Tally& share) {
    return judged ? term.judged(share) : term.report(share);
  };
  if (terms_.size() == 1) return {read(*terms_[0], tally)};
  std::vector<Findings> all;
  for (std::size_t k = 0, output = 0, sum = 0; k < terms_.size(); ++k) {
    all.push_back(read(*terms_[k], share_of(tally, output, sum, workloads_[k])));
    output += workloads_[k].outputs;
    sum += workloads_[k].sums;
  }
  return all;
}

Verdict Estimation::judge(const Tally& tally) const {
  const std::vector<Findings> all = of_each(tally, true);
  Verdict verdict;
  for (const Findings& term : all) verdict.credible = verdict.credible && term.credible;
  for (std::size_t c = 0; c < all[0].values.size(); ++c) {
    double value = 0;
    double error = 0;
    for (const Findings& term : all) {
      value += term.values[c].value;
      error = std::hypot(error, term.values[c].standard_error);
    }
    verdict.shortfall = std::max(verdict.shortfall, budget_.shortfall(error, value));
  }
  return verdict;
}

std::vector<Findings> Estimation::findings() const {
  std::vector<Findings> all = of_each(driver_.tally(), false);
  if (exact() || !budget_.has_tolerance() || !driver_.finished()) return all;
  const double shortfall = judge(driver_.tally()).shortfall;
  if (shortfall > 1) all.push_back({{}, {budget_.unmet(shortfall)}});
  return all;
}

}  // namespace coarea::detail::fibres
