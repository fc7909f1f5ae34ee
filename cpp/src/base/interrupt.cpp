#include "base/interrupt.hpp"

#include <utility>

namespace coarea::detail {
namespace {

constexpr std::chrono::milliseconds between_polls{100};

Interruptible*& innermost() {
  thread_local Interruptible* scope = nullptr;
  return scope;
}

}  // namespace

Interruptible::Interruptible(std::function<void()> poll)
    : poll_(std::move(poll)), polled_(std::chrono::steady_clock::now()), enclosing_(innermost()) {
  if (poll_) innermost() = this;
}

Interruptible::~Interruptible() { innermost() = enclosing_; }

void check_interrupt() {
  Interruptible* scope = innermost();
  if (scope == nullptr) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - scope->polled_ < between_polls) return;
  scope->polled_ = now;
  scope->poll_();
}

}  // namespace coarea::detail
