// What Linux says of this process. Elsewhere the files are absent, and there is nothing to report.
#pragma once

#include <optional>
#include <string>

namespace coarea::detail {

/// The tightest CPU quota of the process's control groups, rounded up to whole CPUs. `root` is put
/// before /proc and /sys.
std::optional<int> cpu_quota(const std::string& root = "");

/// Whether the process is a copy made by fork, with no exec since.
bool is_forked_copy();

}  // namespace coarea::detail
