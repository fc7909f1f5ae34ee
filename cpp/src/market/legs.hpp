// How the forward equation crosses a stretch of time.
#pragma once

#include <optional>
#include <vector>

#include "market/taped_forward.hpp"

namespace coarea::detail {

/// The ends of at least `count` equal parts of a time, and of at least one. So that no result jumps
/// as `count` passes a whole number, a new first part grows from nothing.
std::vector<double> smooth_cuts(double start, double end, double count);

/// One time step, and what is then paid.
struct DupireLeg {
  /// The shares of the gross forward that are left before and after.
  struct Payment {
    Taped before;
    Taped after;
  };
  double length;
  std::optional<Payment> payment;
};

/// At least `steps` legs, which pay the cash dividends after `start`, up to and at `end`. A
/// decrement is paid in the middle of each step.
std::vector<DupireLeg> dupire_legs(const TapedForward& forward, double start, double end,
                                   double steps);

}  // namespace coarea::detail
