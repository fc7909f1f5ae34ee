// Each source in `targets` is compiled once for each instruction set, into that set's namespace. A
// lower layer declares a kernel, and COAREA_KERNEL defines it to call the copy for the CPU in use.
#pragma once

#include <cstddef>

#include "built_targets.hpp"

namespace coarea::detail {

/// An index into COAREA_TARGETS, which the build lists narrowest first as X(name, ...).
std::size_t chosen_target();

}  // namespace coarea::detail

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and parameter lists
#define COAREA_DECLARE(target, Result, name, parameters) \
  namespace target {                                     \
  Result name parameters;                                \
  }
#define COAREA_ADDRESS(target, name) &target::name,
#define COAREA_KERNEL(Result, name, parameters, arguments)                                  \
  COAREA_TARGETS(COAREA_DECLARE, Result, name, parameters)                                  \
  Result name parameters {                                                                  \
    static constexpr Result(*copies[]) parameters = {COAREA_TARGETS(COAREA_ADDRESS, name)}; \
    return copies[chosen_target()] arguments;                                               \
  }
// NOLINTEND(bugprone-macro-parentheses)
