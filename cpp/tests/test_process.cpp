// A container's CPU quota, read from files laid out as Linux has them.
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "harness.hpp"
#include "runtime/process.hpp"

namespace {

int quota_of(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  const fs::path root = fs::temp_directory_path() / ("coarea-quota-" + std::to_string(getpid()));
  for (const auto& [name, contents] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << contents << '\n';
  }
  const int quota = coarea::detail::cpu_quota(root.string()).value_or(0);
  fs::remove_all(root);
  return quota;
}

}  // namespace

TEST(the_tightest_quota_above_the_process_binds) {
  CHECK(quota_of({{"proc/self/cgroup", "0::/pod/job"},
                  {"sys/fs/cgroup/pod/job/cpu.max", "max 100000"},
                  {"sys/fs/cgroup/pod/cpu.max", "250000 100000"},
                  {"sys/fs/cgroup/cpu.max", "800000 100000"}}) == 3);
}

TEST(a_container_may_see_its_group_as_the_root) {
  CHECK(quota_of({{"proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/docker/abc"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000"}}) == 1);
}

TEST(without_a_quota_there_is_no_limit) {
  CHECK(quota_of({}) == 0);
  CHECK(quota_of({{"proc/self/cgroup", "1:cpu:/\n0::/"},
                  {"sys/fs/cgroup/cpu.max", "max 100000"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000"}}) == 0);
}
