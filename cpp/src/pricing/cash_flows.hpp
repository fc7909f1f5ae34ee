// The Greeks by pay date. An estimator knows `cash_flows` alone, on pay dates of its own choosing.
#pragma once

#include <optional>
#include <vector>

#include "pricing/legs.hpp"

namespace coarea::detail {

/// In order, with those that are the same date counted once.
std::vector<double> distinct_dates(std::vector<double> dates);
/// Where a date lies among such dates.
std::size_t place_among(const std::vector<double>& dates, double date);
/// Of the flows that are still to be paid.
std::vector<double> pay_dates_of(const Contract& contract);

class Payments {
 public:
  /// Adds a leg for each of the two Greeks that `asked` has.
  Payments(std::vector<Leg>& legs, const Options& asked);
  void add_to(Greeks& greeks, const std::vector<Greeks>& legs) const;

 private:
  std::vector<double> dates_;
  std::optional<std::size_t> amounts_leg_;
  std::optional<std::size_t> last_leg_;
  double marker_weight_ = 1;
};

}  // namespace coarea::detail
