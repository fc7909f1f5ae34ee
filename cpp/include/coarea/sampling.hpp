#pragma once

#include <cstdint>
#include <functional>

namespace coarea {

/// How an estimator for any density draws. A seed gives the same bits on any number of threads.
struct Sampling {
  std::uint64_t paths = 100'000;
  std::uint64_t seed = 0;
  /// 0 for OpenMP's current limit.
  int threads = 0;
  /// Called on the calling thread about ten times a second. It cancels the run by throwing.
  std::function<void()> poll = {};
};

}  // namespace coarea
