// Chooses the instruction set.
#include <cstdlib>
#include <iterator>
#include <stdexcept>
#include <string>

#include "coarea/runtime.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {
namespace {

#define COAREA_QUOTE(target, ...) #target,
constexpr const char* names[] = {COAREA_TARGETS(COAREA_QUOTE, )};

bool runs_here([[maybe_unused]] const std::string& name) {
#ifdef __x86_64__
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (name == "avx2") return avx2;
  if (name == "avx512") {
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
           __builtin_cpu_supports("avx512dq");
  }
#endif
  return true;
}

std::size_t choose() {
  const char* variable = std::getenv("COAREA_ISA");
  const std::string forced = variable == nullptr ? "" : variable;
  std::string runnable;
  for (std::size_t i = std::size(names); i-- > 0;) {
    if (!runs_here(names[i])) continue;
    if (forced.empty() || forced == names[i]) return i;
    runnable.insert(0, names[i] + std::string(runnable.empty() ? "" : ", "));
  }
  throw std::invalid_argument("COAREA_ISA must be one that this CPU runs (" + runnable +
                              "), got '" + forced + "'");
}

}  // namespace

std::size_t chosen_target() {
  static const std::size_t index = choose();
  return index;
}

}  // namespace coarea::detail

std::string coarea::instruction_set() { return detail::names[detail::chosen_target()]; }
