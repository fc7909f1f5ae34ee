#pragma once

#include <cstddef>
#include <vector>

#include "base/tape.hpp"
#include "market/forward.hpp"

namespace coarea::detail {

/// A forward as a function of its curves' pillars, its cash dividends and its spot.
class TapedForward {
 public:
  /// Which inputs carry a derivative.
  struct Active {
    bool rate;
    bool dividend;
    bool spot;
  };

  /// The tape's last inputs are the zero rates, the yields, the amounts and the spot, active or
  /// not. Without a tape they are constants.
  explicit TapedForward(const Forward& forward, Tape* tape = nullptr, Active active = {});

  [[nodiscard]] const Forward& plain() const { return forward_; }
  [[nodiscard]] const std::vector<CashDividend>& drops() const { return drops_; }
  /// The number of drops up to and at this time.
  [[nodiscard]] std::size_t paid_by(double time) const;

  [[nodiscard]] const Taped& spot() const { return spot_; }
  [[nodiscard]] Taped amount(std::size_t drop) const;
  [[nodiscard]] Taped log_growth(const Taped& time) const;
  [[nodiscard]] Taped log_gross(const Taped& time) const;
  /// The part of the gross forward that the decrement and so many drops leave.
  [[nodiscard]] Taped net_share(const Taped& time, std::size_t paid) const;
  [[nodiscard]] Taped log_net(const Taped& time, std::size_t paid) const;

 private:
  const Forward& forward_;
  std::vector<CashDividend> drops_;
  std::vector<Taped> rates_;
  std::vector<Taped> yields_;
  std::vector<Taped> amounts_;
  Taped spot_;
  std::vector<Taped> left_by_drops_;  // after each number of them
};

/// A tape's next input, or a constant if it is not active or there is no tape.
Taped input_of(Tape* tape, double value, bool active);

}  // namespace coarea::detail
