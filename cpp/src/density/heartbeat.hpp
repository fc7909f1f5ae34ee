#pragma once

#include <chrono>
#include <functional>
#include <thread>
#include <utility>

namespace coarea::detail::fibres {

/// Calls the caller's poll on the caller's thread, now and then.
class Heartbeat {
 public:
  explicit Heartbeat(std::function<void()> poll) : poll_(std::move(poll)) {}

  void operator()() const {
    if (!poll_ || std::this_thread::get_id() != caller_ || Clock::now() < due_) return;
    poll_();
    due_ = Clock::now() + std::chrono::milliseconds(100);
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::function<void()> poll_;
  std::thread::id caller_ = std::this_thread::get_id();
  mutable Clock::time_point due_ = Clock::now();
};

}  // namespace coarea::detail::fibres
