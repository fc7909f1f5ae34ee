// Argument checks. Each throws std::invalid_argument with the name, the value and what is allowed.
#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include "coarea/message.hpp"

namespace coarea::detail {

inline constexpr std::uint64_t max_paths = 10'000'000'000;
inline constexpr int max_threads = 1024;

/// Bad input, with the fields of its message.
class Refusal : public std::invalid_argument {
 public:
  explicit Refusal(Message message);

  [[nodiscard]] const Message& message() const { return *message_; }

 private:
  std::shared_ptr<const Message> message_;  // so that a copy cannot throw
};

/// A number as it appears in a message.
std::string text(double value);

/// Throws "<name> must be <allowed>, got <value>".
[[noreturn]] void refuse(const std::string& name, const Message& allowed, double value);

void require_finite(const char* name, double value);
void require_positive(const char* name, double value);
void require_within(const char* name, double value, double lowest, double highest);
void require_paths(std::uint64_t paths);

}  // namespace coarea::detail
