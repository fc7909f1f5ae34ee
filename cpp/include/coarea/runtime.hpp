#pragma once

#include <string>

namespace coarea {

/// The instruction set in use: "avx512", "avx2" or "baseline" (SSE2 or NEON). It is the widest
/// that the CPU has, unless the environment variable COAREA_ISA names another.
std::string instruction_set();

}  // namespace coarea
