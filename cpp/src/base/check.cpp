#include "base/check.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <utility>

namespace coarea::detail {

Refusal::Refusal(Message message)
    : std::invalid_argument(message.str()),
      message_(std::make_shared<const Message>(std::move(message))) {}

std::string text(double value) {
  std::array<char, 32> buffer{};
  std::snprintf(buffer.data(), buffer.size(), "%.12g", value);
  return buffer.data();
}

void refuse(const std::string& name, const Message& allowed, double value) {
  throw Refusal(Message::argument(name) + " must be " + allowed + ", got " + Message::value(value));
}

void require_finite(const char* name, double value) {
  if (!std::isfinite(value)) refuse(name, "finite", value);
}

void require_positive(const char* name, double value) {
  if (!(value > 0 && std::isfinite(value))) refuse(name, "positive and finite", value);
}

void require_within(const char* name, double value, double lowest, double highest) {
  if (!(value >= lowest && value <= highest)) {
    refuse(name, "from " + text(lowest) + " to " + text(highest), value);
  }
}

void require_paths(std::uint64_t paths) {
  require_within("paths", static_cast<double>(paths), 2, static_cast<double>(max_paths));
}

}  // namespace coarea::detail
