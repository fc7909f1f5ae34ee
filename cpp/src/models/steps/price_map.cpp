#include "models/steps/price_map.hpp"

#include <cmath>

namespace coarea::detail {

PriceMap absorbing_map(double power, double scale) {
  // A wider blur lowers the variance of delta as its root, and misprices strikes under its root.
  constexpr double blur = 1e-3;
  PriceMap map{power, std::log(scale)};
  if (power <= 1.5) return map;
  // The lead cancels the blur's first order far from 0, and the tilt, which is fitted, its
  // integral.
  map.blur = blur;
  map.tilt = 2 * blur / (power + 0.35);
  map.lead = (power - 1) * map.tilt / 2;
  return map;
}

double state_of(const PriceMap& map, double x) {
  return map.power == 0 ? x : std::asinh(std::exp(map.power * (x - map.log_scale)));
}

double log_price_of(const PriceMap& map, double state) {
  if (map.power == 0) return state;
  return state > 0 ? map.log_scale + std::log(std::sinh(state)) / map.power : -HUGE_VAL;
}

double state_slope(const PriceMap& map, double x) {
  return map.power == 0 ? 1 : map.power * std::tanh(state_of(map, x));
}

// Newton's method in log p, in which x is concave.
double blurred_state_of(const PriceMap& map, double x) {
  if (map.blur == 0) return state_of(map, x);
  const double half_power = (1 / map.power - 1) / 2;
  double log_p = map.power * (x - map.log_scale);
  for (int iteration = 0; iteration < 12; ++iteration) {
    const double p = std::exp(log_p);
    const double square = p * (p + map.tilt) + map.blur * map.blur;
    const double excess = map.log_scale + log_p + half_power * std::log(square) - x;
    log_p -= excess / (1 + half_power * p * (2 * p + map.tilt) / square);
  }
  return std::asinh(std::exp(log_p) - map.lead);
}

}  // namespace coarea::detail
