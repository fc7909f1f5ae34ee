#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>

#include "base/check.hpp"

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif

namespace coarea::detail {
namespace {

using Task = std::function<void(std::size_t, std::size_t)>;

#ifdef _OPENMP
std::atomic<bool> forked{false};
[[maybe_unused]] const int fork_watch = pthread_atfork(nullptr, nullptr, [] { forked = true; });

void run_team(std::size_t count, int threads, const Task& task) {
  std::atomic<std::size_t> next{0};
  std::mutex guard;
  std::exception_ptr failure;
  std::size_t failed_at = count;
#pragma omp parallel num_threads(threads)
  for (std::size_t index = next++; index < count; index = next++) {
    try {
      task(index, static_cast<std::size_t>(omp_get_thread_num()));
    } catch (...) {
      next = count;
      const std::lock_guard<std::mutex> lock(guard);
      if (index < failed_at) {
        failed_at = index;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

// GNU OpenMP keeps a pool for each calling thread, and after a fork waits for ever on that pool's
// dead workers. A new thread has no pool yet.
void run_team_from_new_thread(std::size_t count, int threads, const Task& task) {
  std::exception_ptr failure;
  std::thread([&] {
    try {
      run_team(count, threads, task);
    } catch (...) {
      failure = std::current_exception();
    }
  }).join();
  if (failure) std::rethrow_exception(failure);
}
#endif

}  // namespace

int resolve_threads(int requested) {
  require_within("threads", requested, 0, max_threads);
#ifdef _OPENMP
  if (requested > 0) return requested;
  int threads = std::min(omp_get_max_threads(), max_threads);
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    threads = std::min(threads, CPU_COUNT(&allowed));
  }
#endif
  return threads;
#else
  return 1;
#endif
}

void parallel_for(std::size_t count, [[maybe_unused]] int threads, const Task& task) {
#ifdef _OPENMP
  if (threads > 1 && count > 1) {
    const auto team = static_cast<int>(std::min(count, static_cast<std::size_t>(threads)));
    return forked ? run_team_from_new_thread(count, team, task) : run_team(count, team, task);
  }
#endif
  for (std::size_t index = 0; index < count; ++index) task(index, 0);
}

}  // namespace coarea::detail
