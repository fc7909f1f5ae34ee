#include "market/black.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {

double time_value(double moneyness, double deviation) {
  const auto tail = [](double z) { return std::erfc(z * std::sqrt(0.5)) / 2; };
  const double distance = std::abs(moneyness);
  const double z = distance / deviation;
  const double call = tail(z - deviation / 2) - std::exp(distance) * tail(z + deviation / 2);
  return std::exp(std::min(moneyness, 0.0)) * std::max(call, 0.0);
}

double time_value_slope(double moneyness, double deviation) {
  constexpr double peak = 0.3989422804014327;
  const double z = moneyness / deviation - deviation / 2;
  return peak * std::exp(-z * z / 2);
}

// Newton's method on the log of the value, kept inside a bracket.
double implied_deviation(double moneyness, double value, double guess) {
  double low = 1e-12;
  double high = 12;
  if (!(value > 0)) return low;
  double deviation = std::clamp(guess, low, high);
  for (int i = 0; i < 100; ++i) {
    const double found = time_value(moneyness, deviation);
    (found > value ? high : low) = deviation;
    const double step = std::log(value / found) * found / time_value_slope(moneyness, deviation);
    if (std::abs(step) < 1e-9 * deviation) return deviation + step;
    deviation += step;
    if (!(deviation > low && deviation < high)) deviation = std::sqrt(low * high);
  }
  return deviation;
}

}  // namespace coarea::detail
