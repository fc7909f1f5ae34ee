#include "market/taped_forward.hpp"

#include <algorithm>

#include "market/limits.hpp"

namespace coarea::detail {
namespace {

/// The integral of the forward rate, from the zero rates at the pillars.
Taped integral(const Ramp& ramp, const std::vector<Taped>& zero_rates, const Taped& time) {
  const auto& times = ramp.times;
  const auto i = static_cast<std::size_t>(
      std::lower_bound(times.begin(), times.end() - 1, time.value - same_date) - times.begin());
  const double value = ramp.at(time.value);
  const double slope = ramp.slope(time.value);
  if (i == 0) return Tape::function(value, {slope, time.value}, {time, zero_rates[0]});
  const double share = (time.value - times[i - 1]) / (times[i] - times[i - 1]);
  return Tape::function(value, {slope, (1 - share) * times[i - 1], share * times[i]},
                        {time, zero_rates[i - 1], zero_rates[i]});
}

std::vector<Taped> zero_rates(const Ramp& ramp, Tape* tape, bool active) {
  std::vector<Taped> rates;
  rates.reserve(ramp.times.size());
  for (std::size_t i = 0; i < ramp.times.size(); ++i)
    rates.push_back(input_of(tape, ramp.values[i] / ramp.times[i], active));
  return rates;
}

}  // namespace

Taped input_of(Tape* tape, double value, bool active) {
  if (tape == nullptr) return value;
  const Taped recorded = tape->input(value);
  return active ? recorded : Taped(value);
}

TapedForward::TapedForward(const Forward& forward, Tape* tape, Active active)
    : forward_(forward),
      drops_(forward.drops()),
      rates_(zero_rates(forward.rate, tape, active.rate)),
      yields_(zero_rates(forward.dividend, tape, active.dividend)) {
  for (const CashDividend& paid : forward.cash)
    amounts_.push_back(input_of(tape, paid.amount, active.dividend));
  spot_ = input_of(tape, forward.spot, active.spot);
  left_by_drops_.emplace_back(1.0);
  for (std::size_t drop = 0; drop < drops_.size(); ++drop) {
    const Taped share = amount(drop) * exp(-1.0 * log_gross(drops_[drop].time));
    left_by_drops_.push_back(left_by_drops_.back() - share);
  }
}

std::size_t TapedForward::paid_by(double time) const {
  const auto next = std::partition_point(drops_.begin(), drops_.end(), [&](const auto& drop) {
    return drop.time <= time + same_date;
  });
  return static_cast<std::size_t>(next - drops_.begin());
}

Taped TapedForward::amount(std::size_t drop) const {
  Taped total;
  for (std::size_t i = 0; i < amounts_.size(); ++i) {
    const double later = forward_.cash[i].time - drops_[drop].time;
    if (later >= 0 && later <= same_date) total = total + amounts_[i];
  }
  return total;
}

Taped TapedForward::log_growth(const Taped& time) const {
  return integral(forward_.rate, rates_, time) - integral(forward_.dividend, yields_, time);
}

Taped TapedForward::log_gross(const Taped& time) const { return log(spot_) + log_growth(time); }

Taped TapedForward::net_share(const Taped& time, std::size_t paid) const {
  return left_by_drops_[paid] -
         forward_.decrement_share(time, [&](const Taped& at) { return log_gross(at); });
}

Taped TapedForward::log_net(const Taped& time, std::size_t paid) const {
  const Taped share = net_share(time, paid);
  return log_gross(time) + log(share.value > least_net_share ? share : least_net_share);
}

}  // namespace coarea::detail
