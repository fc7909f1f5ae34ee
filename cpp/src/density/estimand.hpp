// What the driver needs to know of one quantity, and what all such quantities share.
#pragma once

#include "coarea/sampling.hpp"
#include "density/heartbeat.hpp"
#include "density/laws/distribution.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail::fibres {

struct Findings {
  std::vector<Estimate> values;
  std::vector<std::string> warnings = {};
  /// Whether enough samples carry the values for their errors to be held against a tolerance.
  bool credible = true;
  std::string fibre = {};

  /// One warning for all the `places`, if there are any. `name` says what they are.
  void warn_at(const std::string& name, const Reals& places, const std::string& what);
};

/// A quantity whose arguments are checked and whose method is chosen. It is not changed by a run.
class Estimand {
 public:
  Estimand(const Sampling& sampling, Sampler chosen)
      : sampler(chosen), seed_(sampling.seed), heartbeat_(sampling.poll) {}
  Estimand(const Estimand&) = delete;
  Estimand& operator=(const Estimand&) = delete;
  virtual ~Estimand() = default;

  /// Empty for a quantity in closed form.
  [[nodiscard]] virtual Workload workload() const = 0;
  [[nodiscard]] virtual Findings report(const Tally& tally) const = 0;
  /// The values that a tolerance applies to.
  [[nodiscard]] virtual Findings judged(const Tally& tally) const { return report(tally); }

  const Sampler sampler;

 protected:
  using Reader = std::function<void(const Lot&, Moments* moments, double* sums)>;

  /// For a quantity that reads draws of a law. `work` is a rough count of operations for each.
  [[nodiscard]] Workload on_draws(const Distribution& law, std::size_t work, Reader read) const;
  /// Calls use(slice, its first sample) on slices that are short enough to bound memory and to
  /// keep the caller's poll going.
  void in_slices(const Samples& samples, std::size_t work,
                 const std::function<void(const Samples&, std::size_t)>& use) const;

  std::uint64_t seed_;
  Heartbeat heartbeat_;
};

/// Resolves `automatic`, and refuses Sobol points for a law that cannot use them.
Sampler choose_sampler(const Distribution& law, const Sampling& sampling, std::size_t outputs);

/// Merges each column of `count` rows into its moments.
void merge_columns(const Reals& rows, std::size_t count, Moments* moments);

/// `count` of the plain sums, over all groups.
Reals totals(const Tally& tally, std::size_t first, std::size_t count);

/// An output's mean. Replicates that happen to agree are not taken for exact.
Estimate mean_of(const Tally& tally, std::size_t output);

/// Whether a handful of samples hold an error that is more than numerical noise.
bool unreliable(const Moments& moments);

/// Refuses an estimate that has overflowed.
Estimate finite(const Estimate& estimate);

}  // namespace coarea::detail::fibres
