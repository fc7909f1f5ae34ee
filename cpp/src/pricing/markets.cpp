#include "pricing/markets.hpp"

namespace coarea::detail {

std::vector<double> spots_of(const Model& model) {
  return std::visit([](const auto& m) { return std::vector<double>{m.spot}; }, model);
}

}  // namespace coarea::detail
