#include "models/steps/price_map.hpp"

#include <cmath>

namespace coarea::detail {

double state_of(const PriceMap& map, double x) {
  return map.power == 0 ? x : std::asinh(std::exp(map.power * (x - map.log_scale)));
}

double state_slope(const PriceMap& map, double x) {
  return map.power == 0 ? 1 : map.power * std::tanh(state_of(map, x));
}

}  // namespace coarea::detail
