// Barriers and touches, watched on dates or continuously.
#include <stdexcept>

#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "contracts/terms.hpp"

namespace coarea {
namespace {

using namespace detail;

/// A lower barrier, an upper one or both; 0 and infinity stand for none.
class Watch {
 public:
  template <class Watched>
  Watch(const Watched& terms, double lower, double upper)
      : asset_(terms.asset),
        lower_(lower),
        upper_(upper),
        hit_(terms.hit),
        expiry_(pay_date(terms.maturity, terms.payment)),
        lag_(expiry_ - terms.maturity),
        window_(Blocks::window("monitoring", terms.monitoring, terms.maturity)) {
    if (!window_) dates_ = monitored(terms.monitoring, terms.maturity, expiry_, hit_);
    if (hit_) {
      untouched_ = ~Condition{};
    } else {
      untouched_ = window_ ? stays_between(lower, upper, window_->start, window_->end, asset_)
                           : within(prices(dates_, asset_));
    }
  }

  [[nodiscard]] double expiry() const { return expiry_; }
  [[nodiscard]] Condition touched() const { return ~untouched_; }
  [[nodiscard]] Condition untouched() const { return untouched_; }

  /// Pays one unit for a touch of a single barrier. If `hit`, a payment at the hit has been made.
  [[nodiscard]] Contract pay_for_touch(Paid paid) const {
    if (paid == Paid::expiry) return pay(1, expiry_, touched());
    Contract flows = pay(0, expiry_);
    if (hit_) return flows;
    if (window_) {
      flows += pay(1, window_->end + lag_, touched());
      CashFlow& flow = Blocks::flows(flows).back();
      flow.at_exit = flow.when && flow.when->continuous;
      return flows;
    }
    const auto path = prices(dates_, asset_);
    const auto furthest = running(path);
    for (std::size_t i = 0; i < path.size(); ++i) {
      const Condition first = i > 0 ? within({furthest[i - 1]}) : Condition{};
      flows += pay(1, dates_[i] + lag_, ~within({path[i]}) & first);
    }
    return flows;
  }

  /// Has `hit` checked against the past dates. Fixings cannot rule out a touch between them, so a
  /// continuous barrier has none.
  [[nodiscard]] Contract with_claim(Contract contract) const {
    if (const auto past = so_far(dates_); hit_ && !past.empty())
      Blocks::claims(contract).push_back({"hit", Blocks::event(~within(prices(past, asset_)))});
    return contract;
  }

 private:
  [[nodiscard]] Condition within(const std::vector<Statistic>& path) const {
    return (lower_ > 0 ? minimum(path) > lower_ : Condition{}) &
           (upper_ < unbounded ? maximum(path) < upper_ : Condition{});
  }

  // Every prefix's extreme, by Brent and Kung's scan: linear in size and logarithmic in depth.
  [[nodiscard]] std::vector<Statistic> running(std::vector<Statistic> path) const {
    if (path.size() < 2) return path;
    const auto furthest = lower_ > 0 ? minimum : maximum;
    std::vector<Statistic> pairs;
    for (std::size_t i = 1; i < path.size(); i += 2)
      pairs.push_back(furthest({path[i - 1], path[i]}));
    pairs = running(std::move(pairs));
    for (std::size_t i = 1; i < path.size(); ++i) {
      path[i] = i % 2 == 1 ? pairs[i / 2] : furthest({pairs[i / 2 - 1], path[i]});
    }
    return path;
  }

  std::size_t asset_;
  double lower_;
  double upper_;
  bool hit_;
  double expiry_;
  double lag_;
  std::optional<Blocks::Window> window_;
  std::vector<double> dates_;
  Condition untouched_;
};

template <class Watched>
Watch single(const Watched& terms, bool up) {
  require_price("barrier", terms.barrier);
  return up ? Watch(terms, 0, terms.barrier) : Watch(terms, terms.barrier, unbounded);
}

}  // namespace

Barrier::operator Contract() const {
  require_amount("rebate", rebate);
  const bool up = kind == BarrierKind::up_and_out || kind == BarrierKind::up_and_in;
  const bool out = kind == BarrierKind::up_and_out || kind == BarrierKind::down_and_out;
  const Watch watch = single(*this, up);
  Contract contract = option(price(maturity, asset), strike, right, watch.expiry(),
                             out ? watch.untouched() : watch.touched());
  if (rebate != 0) {
    contract += rebate * (out ? watch.pay_for_touch(rebate_paid)
                              : pay(1, watch.expiry(), watch.untouched()));
  }
  return watch.with_claim(std::move(contract));
}

DoubleBarrier::operator Contract() const {
  require_price("lower", lower);
  require_price("upper", upper);
  require_range(lower, upper);
  const Watch watch(*this, lower, upper);
  return watch.with_claim(
      option(price(maturity, asset), strike, right, watch.expiry(),
             kind == DoubleBarrierKind::knock_out ? watch.untouched() : watch.touched()));
}

Touch::operator Contract() const {
  require_amount("cash", cash);
  const Watch watch = single(*this, direction == Direction::up);
  if (kind == TouchKind::one_touch) return watch.with_claim(cash * watch.pay_for_touch(paid));
  if (paid == Paid::hit)
    throw std::invalid_argument("paid must be 'expiry' for a no-touch, got 'hit'");
  return watch.with_claim(pay(cash, watch.expiry(), watch.untouched()));
}

}  // namespace coarea
