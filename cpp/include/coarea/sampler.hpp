#pragma once

namespace coarea {

/// Pseudo-random numbers, or independent scramblings of Sobol points.
enum class Sampler { automatic, random, sobol };

}  // namespace coarea
