// Named contracts. Each converts to a Contract, and is checked then. `asset` is a position among
// the model's assets. `payment`, where given, is a pay date later than maturity.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "coarea/payoff.hpp"

namespace coarea {

enum class Right { call, put };
enum class Pays { cash, asset };
enum class Averaging { arithmetic, geometric };
enum class BarrierKind { up_and_out, up_and_in, down_and_out, down_and_in };
enum class DoubleBarrierKind { knock_out, knock_in };
enum class TouchKind { one_touch, no_touch };
enum class Direction { up, down };
enum class Paid { hit, expiry };
/// What the fixing that reaches a target pays: its whole gain, the rest of the target, or nothing.
enum class LastFixing { full, capped, nothing };

/// A count of evenly spaced dates from today to maturity, or the dates themselves.
class Schedule {
 public:
  template <class Integer, class = std::enable_if_t<std::is_integral_v<Integer>>>
  Schedule(Integer count) : count_(static_cast<double>(count)) {}
  Schedule(std::vector<double> dates) : dates_(std::move(dates)) {}
  Schedule(std::initializer_list<double> dates) : dates_(dates) {}

  /// Every instant of a window, for a barrier. By default it covers all the history that is given,
  /// and ends at maturity.
  static Schedule continuous(std::optional<double> start = {}, std::optional<double> end = {});

 private:
  friend struct detail::Blocks;
  std::optional<double> count_;
  std::vector<double> dates_;
  bool continuous_ = false;
  std::optional<double> start_;
  std::optional<double> end_;
};

/// One unit of an asset, held today. It is worth the spot, with a delta of 1 and no other risk.
struct Share {
  std::size_t asset = 0;

  operator Contract() const;
};

struct European {
  double strike = 0;
  double maturity = 0;
  Right right = Right::call;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// Pays `cash`, or that many units of the asset, if the price on the last monitoring date is at or
/// above the strike (a call) or below it (a put). Earlier dates only set the simulation's steps.
struct Digital {
  double strike = 0;
  double maturity = 0;
  Schedule monitoring = 1;
  Right right = Right::call;
  double cash = 1;
  Pays pays = Pays::cash;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// An option on the equally weighted average of the `past` fixings and the monitored prices.
struct Asian {
  double strike = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  Right right = Right::call;
  std::vector<double> past = {};
  Averaging averaging = Averaging::arithmetic;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// A digital on the same average.
struct AsianDigital {
  double strike = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  Right right = Right::call;
  double cash = 1;
  std::vector<double> past = {};
  Averaging averaging = Averaging::arithmetic;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// A European option knocked in or out by a monitored price at or beyond the barrier. A knock-out's
/// rebate is paid as `rebate_paid` says, a knock-in's at expiry. `hit` records an earlier touch.
struct Barrier {
  double strike = 0;
  double barrier = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  BarrierKind kind = BarrierKind::up_and_out;
  Right right = Right::call;
  double rebate = 0;
  Paid rebate_paid = Paid::hit;
  bool hit = false;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

struct DoubleBarrier {
  double strike = 0;
  double lower = 0;
  double upper = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  Right right = Right::call;
  DoubleBarrierKind kind = DoubleBarrierKind::knock_out;
  bool hit = false;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// Pays `cash` if a monitored price reaches the barrier (one-touch), or if none does (no-touch).
struct Touch {
  double barrier = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  Direction direction = Direction::up;
  TouchKind kind = TouchKind::one_touch;
  double cash = 1;
  Paid paid = Paid::expiry;
  bool hit = false;
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// Pays `cash` times the share of fixings, past and monitored, in [lower, upper].
struct RangeAccrual {
  double lower = 0;
  double upper = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  double cash = 1;
  std::vector<double> past = {};
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// Pays `notional` × the sum of the returns from each date to the next. Each return is held within
/// the local floor and cap, and their sum within the global ones.
struct Cliquet {
  double maturity = 0;
  Schedule monitoring = 0;  ///< the end of each period; a count runs from `start`
  double local_floor = -std::numeric_limits<double>::infinity();
  double local_cap = std::numeric_limits<double>::infinity();
  double global_floor = -std::numeric_limits<double>::infinity();
  double global_cap = std::numeric_limits<double>::infinity();
  double notional = 100;
  double start = 0;                      ///< of the first period
  std::optional<double> reference = {};  ///< the price then, if it is fixed
  std::vector<double> past = {};         ///< the returns of earlier periods, before floor and cap
  std::optional<double> payment = {};
  std::size_t asset = 0;

  operator Contract() const;
};

/// Each date pays `notional` × the gain against the strike, or takes `leverage` × the loss, until
/// the gains for each unit of notional add up to `target`. A call gains above the strike.
struct TargetRedemption {
  double strike = 0;
  double target = 0;
  double maturity = 0;
  Schedule monitoring = 0;
  Right right = Right::call;
  double leverage = 1;
  LastFixing last_fixing = LastFixing::full;
  double notional = 1;
  double accrued = 0;  ///< the gains before the first date
  double payment_lag = 0;
  std::size_t asset = 0;

  operator Contract() const;
};

/// A note on the worst performance W = min price / reference. Levels are performances.
/// On each monitoring date it pays `coupon` × notional if W ≥ coupon_level or it is called, with
/// the missed coupons under `memory`; and it is called at par if W ≥ that date's call level. If
/// never called it redeems at par, less notional × (1 - W / strike)⁺ if W has been below
/// `knock_in`, and plus `maturity_coupon` × notional if it has not.
struct Autocallable {
  std::vector<double> reference = {};
  double maturity = 0;
  Schedule monitoring = 0;
  std::vector<double> call_levels = {};  ///< one, or one for each date; infinity for no call
  double coupon = 0;
  double coupon_level = 0;
  double knock_in = 0;
  std::optional<Schedule> knock_in_monitoring = {};  ///< by default, the last date alone
  bool memory = true;
  double strike = 1;
  double notional = 100;
  bool knocked_in = false;
  int missed_coupons = 0;
  double payment_lag = 0;
  double maturity_coupon = 0;
  std::vector<double> coupons = {};        ///< one for each date, in place of `coupon`
  std::vector<double> coupon_levels = {};  ///< likewise for `coupon_level`
  std::vector<std::size_t> assets = {};    ///< of each reference; by default the first ones
  /// In place of `reference`, where that is still to be fixed: for each asset, a positive statistic
  /// of its own prices up to the first monitoring date. The assets are those that they read.
  std::vector<Statistic> future_reference = {};
  std::vector<double> issuer_calls = {};  ///< when the issuer may redeem it at the notional

  operator Contract() const;
};

}  // namespace coarea
