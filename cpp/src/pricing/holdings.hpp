// The shares in a contract. Their value and risk are known, so no estimator sees them.
#pragma once

#include <vector>

#include "coarea/greeks.hpp"

namespace coarea::detail {

/// The units of each asset.
std::vector<double> shares_held(const Contract& contract, std::size_t assets);

class Holdings {
 public:
  Holdings(const Model& model, const Contract& contract);

  /// Adds to the price and deltas of the contract's cash flows.
  void add_to(Greeks& greeks) const;

 private:
  std::vector<double> units_;  // of each asset
  double value_ = 0;
};

}  // namespace coarea::detail
