#pragma once

#include <chrono>
#include <functional>
#include <thread>

namespace coarea::detail::fibres {

/// Calls the caller's poll on the caller's thread, now and then.
class Heartbeat {
 public:
  explicit Heartbeat(const std::function<void()>& poll) : poll_(poll) {}

  void operator()() {
    if (!poll_ || std::this_thread::get_id() != caller_ || Clock::now() < due_) return;
    poll_();
    due_ = Clock::now() + std::chrono::milliseconds(100);
  }

 private:
  using Clock = std::chrono::steady_clock;

  const std::function<void()>& poll_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point due_ = Clock::now();
};

}  // namespace coarea::detail::fibres
