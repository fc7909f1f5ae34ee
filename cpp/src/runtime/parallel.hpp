#pragma once

#include <cstddef>
#include <functional>

namespace coarea::detail {

/// The thread count for a request. 0 asks for OpenMP's current number, within the CPU affinity and
/// a container's quota.
int resolve_threads(int requested);

/// Calls task(index, worker) for each index below `count`, with `worker` below `threads`. Calls
/// that share a worker never overlap. The exception of the lowest failing index is rethrown.
/// With one thread, or one task, everything runs on the calling thread.
void parallel_for(std::size_t count, int threads,
                  const std::function<void(std::size_t, std::size_t)>& task);

}  // namespace coarea::detail
