#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

#include "base/check.hpp"
#include "runtime/process.hpp"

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
// The fork may have come before this library was loaded, and after another had used OpenMP.
// NOLINTNEXTLINE(bugprone-throwing-static-initialization): it only reads a small system file
std::atomic<bool> forked{is_forked_copy()};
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

int allowed_cpus() {
  // Told to bind threads, OpenMP pins the first as it loads, so its affinity no longer tells.
  std::set<int> in_places;
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> cpus(static_cast<std::size_t>(omp_get_place_num_procs(place)));
    omp_get_place_proc_ids(place, cpus.data());
    in_places.insert(cpus.begin(), cpus.end());
  }
  if (omp_get_proc_bind() != omp_proc_bind_false && !in_places.empty())
    return static_cast<int>(in_places.size());
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return max_threads;
}
#endif

}  // namespace

int resolve_threads(int requested) {
  require_within("threads", requested, 0, max_threads);
#ifdef _OPENMP
  static const int quota = cpu_quota().value_or(max_threads);
  const int wanted =
      requested > 0 ? requested : std::min({omp_get_max_threads(), allowed_cpus(), quota});
  return std::min({wanted, omp_get_thread_limit(), max_threads});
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
