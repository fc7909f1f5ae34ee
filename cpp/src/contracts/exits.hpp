// A payment at the moment that the path leaves a corridor, as payments on the simulation's dates.
#pragma once

#include <vector>

#include "contracts/program/builder.hpp"

namespace coarea::detail {

/// Takes the steps of one watch in order.
///
/// Within a step the discount factor is taken as the parabola through its start, middle and end.
/// So an exit after the share u of the step is paid on those three dates, in Lagrange's weights
/// 1 - 3u + 2u², 4u - 4u² and 2u² - u, whose means follow from the bridge's moments of u.
class ExitPayment {
 public:
  using Number = ProgramBuilder::Number;

  ExitPayment(ProgramBuilder& builder, double amount) : builder_(builder), amount_(amount) {}

  /// `start` and `end` are where exits at the ends of the step are paid.
  void add_step(const std::vector<Code::Input>& bridge, PayDate start, PayDate end) {
    const Number stays = builder_.times(alive_, builder_.stay(bridge));
    const Number first = builder_.times(alive_, builder_.stay(bridge, 1));
    const Number second = builder_.times(alive_, builder_.stay(bridge, 2));
    pay(start, {{1, alive_}, {-3, first}, {2, second}});
    pay({(start.time + end.time) / 2, (start.anchored + end.anchored) / 2,
         (start.follows_today + end.follows_today) / 2},
        {{4, first}, {-4, second}});
    pay(end, {{2, second}, {-1, first}, {-1, stays}});
    alive_ = stays;
  }

  /// A step too short to have a bridge, which ends `inside` or not.
  void add_leap(ProgramBuilder::Event inside, PayDate end) {
    const Number stays = builder_.choice(inside, alive_, Number::constant(0));
    pay(end, {{1, alive_}, {-1, stays}});
    alive_ = stays;
  }

 private:
  void pay(PayDate date, const ProgramBuilder::Weighted& chance) {
    builder_.pay(amount_, builder_.sum(0, chance), date, builder_.certain(true));
  }

  ProgramBuilder& builder_;
  double amount_;
  Number alive_ = Number::constant(1);
};

}  // namespace coarea::detail
