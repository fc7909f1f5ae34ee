// A minimal test harness, so that the C++ tests need nothing but a compiler.
#pragma once

#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "coarea/estimate.hpp"

namespace harness {

inline constexpr double inf = std::numeric_limits<double>::infinity();
inline double cdf(double z) { return 0.5 * std::erfc(-z / std::sqrt(2.0)); }

bool add_test(const char* name, void (*body)()) noexcept;
void check(bool holds, const std::string& what, const char* file, int line);
void check_near(double found, double expected, double tolerance, const char* file, int line);

/// Within 4 standard errors of the truth, with a standard error of at most `largest_error`.
inline void check_estimate(const coarea::Estimate& found, double truth, double largest_error,
                           const char* file, int line) {
  check_near(found.value, truth, 4 * found.standard_error + 1e-6 * std::abs(truth), file, line);
  check_near(found.standard_error, 0, largest_error, file, line);
}

/// The message of the std::invalid_argument that `action` throws, or "".
template <class Action>
std::string refusal(Action action) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

}  // namespace harness

#define TEST(name)                                                                  \
  static void name();                                                               \
  [[maybe_unused]] static const bool name##_added = harness::add_test(#name, name); \
  static void name()

#define CHECK(condition) harness::check((condition), #condition, __FILE__, __LINE__)
#define CHECK_NEAR(found, expected, tolerance) \
  harness::check_near((found), (expected), (tolerance), __FILE__, __LINE__)
#define CHECK_ESTIMATE(found, truth, largest_error) \
  harness::check_estimate((found), (truth), (largest_error), __FILE__, __LINE__)
#define CHECK_REFUSED(expression, words) \
  CHECK(harness::refusal([&] { (void)(expression); }).find(words) != std::string::npos)
