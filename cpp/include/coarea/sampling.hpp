#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "coarea/sampler.hpp"

namespace coarea {

/// How an estimator for any density draws. A seed gives the same bits on any number of threads.
struct Sampling {
  /// With a tolerance, the cap.
  std::uint64_t paths = 100'000;
  std::uint64_t seed = 0;
  /// 0 for OpenMP's current limit.
  int threads = 0;
  /// Called on the calling thread about ten times a second. It cancels the run by throwing.
  std::function<void()> poll = {};
  Sampler sampler = Sampler::automatic;
  /// Stop once every standard error is at most max(atol, rtol × |value|). Of a `Chance`, only the
  /// probability is held to this.
  std::optional<double> rtol = {};
  std::optional<double> atol = {};
  /// Called on the calling thread several times a second. Return false to stop with the estimate
  /// so far.
  std::function<bool(std::uint64_t paths_done, std::uint64_t paths_planned)> progress = {};
};

}  // namespace coarea
