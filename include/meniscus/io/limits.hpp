// Sizes past which input is refused. docs/case-file.md lists them.
#pragma once

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <meniscus/core/errors.hpp>

namespace meniscus::detail {

inline constexpr std::size_t largest_case_bytes = std::size_t{16} << 20;
inline constexpr std::size_t largest_mesh_bytes = std::size_t{256} << 20;
inline constexpr int deepest_nesting = 32;
inline constexpr std::size_t longest_formula = 4000;
inline constexpr std::size_t longest_name = 200;
inline constexpr std::size_t most_keys = 10000;  // of one object
inline constexpr int most_snapshots = 100000;
inline constexpr double most_voxels = 1e10;
inline constexpr double bytes_per_voxel = 1;  // a few copies of its bit, on every rank

// What this process may use: the machine's memory, or less under a container's or the shell's limit.
inline double memory_limit() {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double bytes = 0;
    if (std::ifstream(path) >> bytes) limit = std::min(limit, bytes);
  }
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0) limit = std::min(limit, static_cast<double>(address_space.rlim_cur));
  return limit;
}

inline std::string rounded(double value, int digits = 3) { return text(std::setprecision(digits), value); }

inline std::string in_bytes(double bytes) {
  return bytes < 0.9995e9 ? rounded(bytes / 1e6) + " MB" : rounded(bytes / 1e9) + " GB";
}

}  // namespace meniscus::detail
