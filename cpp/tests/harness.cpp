#include "harness.hpp"

#include <cstdio>
#include <exception>
#include <utility>
#include <vector>

#include "base/check.hpp"
#include "coarea/runtime.hpp"

namespace harness {
namespace {

std::vector<std::pair<const char*, void (*)()>>& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

}  // namespace

bool add_test(const char* name, void (*body)()) noexcept {
  tests().emplace_back(name, body);
  return true;
}

void check(bool holds, const std::string& what, const char* file, int line) {
  if (!holds) throw std::runtime_error(file + (":" + std::to_string(line)) + ": " + what);
}

void check_near(double found, double expected, double tolerance, const char* file, int line) {
  using coarea::detail::text;
  if (std::abs(found - expected) <= tolerance) return;
  check(false, text(found) + " is not within " + text(tolerance) + " of " + text(expected), file,
        line);
}

}  // namespace harness

int main() {  // NOLINT(bugprone-exception-escape): an escape fails the run, as it should
  std::printf("instruction set: %s\n", coarea::instruction_set().c_str());
  int passed = 0;
  int failed = 0;
  for (const auto& [name, body] : harness::tests()) {
    try {
      body();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", name, error.what());
      ++failed;
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}
