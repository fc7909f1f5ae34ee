// Lets a caller stop work that has no estimate to show yet: a fit, a table, a pull-back.
#pragma once

#include <chrono>
#include <functional>

namespace coarea::detail {

/// Calls the poll of this thread's `Interruptible`, if a tenth of a second has passed. The poll
/// stops the work by throwing. It costs one reading of the clock, so it belongs in outer loops.
void check_interrupt();

/// Sets this thread's poll while it lives. An empty one leaves the enclosing poll in force.
class Interruptible {
 public:
  explicit Interruptible(std::function<void()> poll);
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

 private:
  friend void check_interrupt();

  std::function<void()> poll_;
  std::chrono::steady_clock::time_point polled_;
  Interruptible* enclosing_;
};

}  // namespace coarea::detail
