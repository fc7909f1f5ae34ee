#include "pricing/holdings.hpp"

#include "contracts/expression.hpp"

namespace coarea::detail {

std::vector<double> shares_held(const Contract& contract, std::size_t assets) {
  std::vector<double> units(assets);
  for (const CashFlow& flow : Blocks::flows(contract)) {
    // An asset that the model lacks is refused with the contract's other faults.
    if (flow.held && flow.amount->asset < assets) units[flow.amount->asset] += flow.weight;
  }
  return units;
}

Holdings::Holdings(const Model& model, const Contract& contract) {
  const auto spot = std::visit([](const auto& m) { return std::vector<double>{m.spot}; }, model);
  units_ = shares_held(contract, spot.size());
  for (std::size_t asset = 0; asset < spot.size(); ++asset) value_ += units_[asset] * spot[asset];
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
