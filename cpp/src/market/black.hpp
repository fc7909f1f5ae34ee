// Black's formula on a forward of 1. `moneyness` is the log of the strike, and `deviation` is the
// volatility times the root of the expiry.
#pragma once

namespace coarea::detail {

/// The value of the option that is out of the money.
double time_value(double moneyness, double deviation);
/// Its derivative in the deviation.
double time_value_slope(double moneyness, double deviation);
/// Its inverse, from 1e-12 to 12.
double implied_deviation(double moneyness, double value, double guess);

}  // namespace coarea::detail
