// What an American quote is worth beyond the European option that a surface describes.
#pragma once

namespace coarea::detail {

/// The value of the right to exercise early, on a spot of 1 under Black–Scholes. `interest` and
/// `growth` are the logs of the bank account and of the forward at expiry, and `deviation` is the
/// volatility times the root of the expiry.
double early_exercise_premium(bool is_call, double strike, double interest, double growth,
                              double deviation);

}  // namespace coarea::detail
