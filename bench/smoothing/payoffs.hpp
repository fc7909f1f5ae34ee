// Payoffs whose steps are sigmoids, each with its adjoint.
#pragma once

#include "job.hpp"
#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

using smoothing::fixings;

/// One asset's log-price at each fixing, and then the lowest that the knock-in sees.
using Readings = Batch[fixings + 1];

/// The cubic sigmoid. Its slope is Epanechnikov's kernel, which has the least variance for a given
/// bias, and it needs no exponential.
struct Sigmoid {
  Sigmoid() = default;
  COAREA_INLINE Sigmoid(Batch distance, double inverse_width) {
    const Batch u = clamp(distance * inverse_width, 1);
    const Batch square = u * u;
    value = fma(fnma(Batch(0.25), square, Batch(0.75)), u, Batch(0.5));
    slope = (0.75 * inverse_width) * (1.0 - square);
  }

  Batch value;
  Batch slope;
};

struct SmoothNote {
  static constexpr std::size_t assets = 3;

  template <bool Adjoint>
  static Batch value(const smoothing::Job& job, const Batch* const* x, Readings* by_x) {
    const smoothing::Trade& note = job.trade;
    const double* discount = note.discounts.data();
    const double inverse_width = 1 / job.width;
    constexpr std::size_t last = fixings - 1;
    Readings worst;
    for (std::size_t k = 0; k <= fixings; ++k) worst[k] = min(min(x[0][k], x[1][k]), x[2][k]);

    struct {
      Batch alive, owed, paid;
      Sigmoid earned, called;
    } tape[fixings];
    Batch total(0), alive(1), owed(0);
    for (std::size_t k = 0; k < fixings; ++k) {
      const Sigmoid earned(worst[k] - note.coupon_level, inverse_width);
      const Sigmoid called(worst[k] - note.call_levels[k], inverse_width);
      owed += note.coupon;
      const Batch paid = discount[k] * fma(owed, earned.value, k == last ? Batch(1) : called.value);
      if constexpr (Adjoint) tape[k] = {alive, owed, paid, earned, called};
      total = fma(alive, paid, total);
      owed = fnma(owed, earned.value, owed);
      alive = fnma(alive, called.value, alive);
    }
    const Sigmoid knocked(note.knock_in - worst[fixings], inverse_width);
    const Batch performance = exp(worst[last]);
    const Batch loss = discount[last] * (performance - 1.0);
    total = fma(alive * knocked.value, loss, total);
    if constexpr (!Adjoint) return total;

    const auto to_worst_asset = [&](std::size_t k, Batch derivative) {
      for (std::size_t a = 0; a < assets; ++a) by_x[a][k] = only(x[a][k] == worst[k], derivative);
    };
    to_worst_asset(fixings, -alive * loss * knocked.slope);
    Batch by_alive = knocked.value * loss, by_owed(0);
    Batch by_loss = discount[last] * alive * knocked.value * performance;
    for (std::size_t k = fixings; k-- > 0;) {
      const auto& t = tape[k];
      const Batch by_called = t.alive * (Batch(k == last ? 0 : discount[k]) - by_alive);
      const Batch paid_now = discount[k] * t.alive - by_owed;
      to_worst_asset(
          k, fma(by_called, t.called.slope, fma(t.owed * paid_now, t.earned.slope, by_loss)));
      by_loss = Batch(0);
      by_alive = fnma(by_alive, t.called.value, by_alive + t.paid);
      by_owed = fma(paid_now, t.earned.value, by_owed);
    }
    return total;
  }
};

/// Struck at the spot, in units of it. Gains never fall, so one sigmoid says whether it is alive.
struct SmoothTargetRedemption {
  static constexpr std::size_t assets = 1;

  template <bool Adjoint>
  static Batch value(const smoothing::Job& job, const Batch* const* x, Readings* by_x) {
    const smoothing::Trade& trade = job.trade;
    const double inverse_width = 1 / job.width;
    Batch price[fixings], by_amount[fixings], by_earlier_gains[fixings];
    for (std::size_t k = 0; k < fixings; ++k) price[k] = exp(x[0][k]);
    Batch total(0), gains(0);
    for (std::size_t k = 0; k < fixings; ++k) {
      const Batch move = price[k] - 1.0;
      const Batch gain = max(move, Batch(0));
      const Batch amount = fma(Batch(trade.leverage), move - gain, gain);
      const Sigmoid alive(trade.target - gains, inverse_width);
      by_amount[k] = trade.discounts[k] * alive.value;
      by_earlier_gains[k] = -trade.discounts[k] * alive.slope * amount;
      total = fma(by_amount[k], amount, total);
      gains += gain;
    }
    if constexpr (!Adjoint) return total;

    Batch by_gains(0);
    by_x[0][fixings] = Batch(0);
    for (std::size_t k = fixings; k-- > 0;) {
      by_x[0][k] =
          price[k] * select(price[k] > 1.0, by_amount[k] + by_gains, trade.leverage * by_amount[k]);
      by_gains += by_earlier_gains[k];
    }
    return total;
  }
};

}  // namespace coarea::detail::COAREA_TARGET
