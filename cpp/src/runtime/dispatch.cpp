#include "runtime/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "coarea/runtime.hpp"

namespace coarea::detail {
namespace baseline {
extern const Kernels table;
}
namespace avx2 {
extern const Kernels table;
}
namespace avx512 {
extern const Kernels table;
}

namespace {

// Narrowest first.
std::vector<const Kernels*> runnable() {
  std::vector<const Kernels*> found{&baseline::table};
#ifdef COAREA_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    found.push_back(&avx2::table);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
        __builtin_cpu_supports("avx512dq")) {
      found.push_back(&avx512::table);
    }
  }
#endif
  return found;
}

const Kernels& choose() {
  const auto found = runnable();
  const char* forced = std::getenv("COAREA_ISA");
  if (forced == nullptr || *forced == '\0') return *found.back();
  std::string names;
  for (const Kernels* candidate : found) {
    if (std::string(forced) == candidate->name) return *candidate;
    names += (names.empty() ? "" : ", ") + std::string(candidate->name);
  }
  throw std::invalid_argument("COAREA_ISA must be one that this CPU runs (" + names + "), got '" +
                              forced + "'");
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace coarea::detail

std::string coarea::instruction_set() { return detail::kernels().name; }
