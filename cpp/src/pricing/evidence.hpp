// What the scatter of a run's paths cannot show: an event that few of them met, or none.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "pricing/sampling_estimator.hpp"

namespace coarea::detail {

/// Judges the sum of a contract's parts. A thin part does no harm if it is a small share of the
/// whole's error.
class Evidence {
 public:
  void add(const SamplingEstimator& part, const Tally& tally);
  /// The Greeks of which too few paths carry some component.
  [[nodiscard]] std::vector<Greek> doubted() const;
  /// Names those, if there are any. `plan` is that of any part.
  void warn(const Plan& plan, Greeks& greeks) const;

 private:
  struct Component {
    double variance = 0;
    double thin_variance = 0;
    bool thin = false;
  };
  std::map<std::pair<Greek, std::size_t>, Component> components_;
};

/// Raises the standard errors that are less than one more path could change.
void allow_for_unseen(const SamplingEstimator& estimator, const Tally& tally, Greeks& greeks);

}  // namespace coarea::detail
