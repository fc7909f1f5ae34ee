#include "pricing/holdings.hpp"

#include "contracts/expression.hpp"

namespace coarea::detail {

Holdings::Holdings(const Model& model, const Contract& contract) {
  const auto spot = std::visit([](const auto& m) { return std::vector<double>{m.spot}; }, model);
  units_.resize(spot.size());
  for (const CashFlow& flow : Blocks::flows(contract)) {
    // An asset that the model lacks is refused with the contract's other faults.
    if (!flow.held || flow.amount->asset >= spot.size()) continue;
    units_[flow.amount->asset] += flow.weight;
    value_ += flow.weight * spot[flow.amount->asset];
  }
}

void Holdings::add_to(Greeks& greeks) const {
  for (auto* table : {&greeks.estimates, &greeks.pathwise}) {
    for (auto& [greek, estimates] : *table) {
      if (greek == Greek::price) estimates[0].value += value_;
      if (greek != Greek::delta && greek != Greek::delta_sticky_strike) continue;
      for (std::size_t asset = 0; asset < units_.size(); ++asset)
        estimates[asset].value += units_[asset];
    }
  }
}

}  // namespace coarea::detail
