// Argument checks. Each throws std::invalid_argument with the name, the value and what is allowed.
#pragma once

#include <cstdint>
#include <string>

namespace coarea::detail {

inline constexpr std::uint64_t max_paths = 10'000'000'000;
inline constexpr int max_threads = 1024;

/// A number as it appears in a message.
std::string text(double value);

/// Throws "<name> must be <allowed>, got <value>".
[[noreturn]] void refuse(const std::string& name, const std::string& allowed, double value);

void require_finite(const char* name, double value);
void require_positive(const char* name, double value);
void require_within(const char* name, double value, double lowest, double highest);
void require_paths(std::uint64_t paths);

}  // namespace coarea::detail
