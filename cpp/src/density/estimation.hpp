#pragma once

#include <memory>

#include "density/estimand.hpp"

namespace coarea::detail::fibres {

/// The terms of a sum, most often one, and the driver that estimates them side by side. Several
/// terms have one law, one shape and independent seeds. A tolerance applies to their sum.
class Estimation {
 public:
  using Terms = std::vector<std::shared_ptr<Estimand>>;

  Estimation(Terms terms, const Sampling& sampling);
  Estimation(const Estimation&) = delete;
  Estimation& operator=(const Estimation&) = delete;
  ~Estimation() = default;

  Driver& driver() { return driver_; }
  /// Runs to the end, or until the caller's `progress` or `poll` stops it.
  void complete(const Sampling& sampling);

  /// Each term so far. A warning about the tolerance comes after them, in findings with no values.
  [[nodiscard]] std::vector<Findings> findings() const;
  [[nodiscard]] bool exact() const { return workloads_[0].outputs == 0; }
  [[nodiscard]] Sampler sampler() const { return terms_[0]->sampler; }

  /// Completes a run of one term, and fills the fields that all public results share.
  template <class Result>
  Findings complete_into(Result& result, const Sampling& sampling) {
    complete(sampling);
    std::vector<Findings> all = findings();
    for (const Findings& one : all)
      result.warnings.insert(result.warnings.end(), one.warnings.begin(), one.warnings.end());
    result.paths = exact() ? sampling.paths : driver_.paths_done();
    result.sampler = sampler();
    result.cancelled = !driver_.finished();
    return std::move(all[0]);
  }

 private:
  [[nodiscard]] Workload combined() const;
  [[nodiscard]] std::vector<Findings> of_each(const Tally& tally, bool judged) const;
  [[nodiscard]] Verdict judge(const Tally& tally) const;

  Terms terms_;
  std::vector<Workload> workloads_;
  Budget budget_;
  Driver driver_;
};

}  // namespace coarea::detail::fibres
