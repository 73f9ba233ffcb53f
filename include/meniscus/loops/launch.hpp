// The ways in which work reaches the processor: a GPU's thread for each item, or a share for each of a CPU's threads.
#pragma once

#include <algorithm>
#include <meniscus/core/field.hpp>
#include <meniscus/core/function_ref.hpp>
#include <numeric>
#include <vector>

namespace meniscus::detail {

// A kernel that is too large to be an argument needs a copy to the device first, which counts as a launch too.
template <class Kernel>
void count_launch() {
  launch_count.launches += sizeof(Kernel) > largest_kernel_bytes ? 2 : 1;
}

// A large stride that has no factor in common with the count, and so visits all numbers below it.
inline Index scattering_stride(Index count) {
  Index stride = count * 618 / 1000 + 1;
  while (std::gcd(stride, count) != 1 && count > 0) ++stride;
  return stride;
}

template <class Kernel>
void run_shuffled(Index count, const Kernel& kernel) {
  const Index stride = scattering_stride(count);
  inside_kernel = true;
  for (Index n = 1; n <= count; ++n) kernel(n * stride % count);
  inside_kernel = false;
}

// work(worker) once on each of the host's threads.
template <class Space>
[[gnu::noinline]] void launch_workers(const char* label, int workers, FunctionRef<void(int)> work) {
  if (workers == 0) return;
  if (workers == 1 && !Kokkos::Profiling::profileLibraryLoaded()) {  // a profiler sees only what Kokkos launches
    [[maybe_unused]] const FlushSubnormals flush;
    return work(0);
  }
  Kokkos::parallel_for(label, Range<Space>(0, workers), [work](Index worker) {
    [[maybe_unused]] const FlushSubnormals flush;
    work(static_cast<int>(worker));
  });
}

// work(first, end) for shares of `count` items, each of which holds so many cells.
template <class Space>
[[gnu::noinline]] void launch_shares(const char* label, Index count, Index cells_in_each,
                                     FunctionRef<void(Index, Index)> work) {
  constexpr Index worth_waking_threads = 2048;
  const int workers = count * cells_in_each < worth_waking_threads ? 1 : Space().concurrency();
  [[maybe_unused]] const FlushSubnormals flush;
  if (workers == 1) return work(0, count);
  launch_workers<Space>(label, workers, [&](int worker) {
    work(share_start(count, worker, workers), share_start(count, worker + 1, workers));
  });
}

// kernel(n) for each n below count.
template <class Space, class Kernel>
void launch(const char* label, Index count, const Kernel& kernel) {
  if (count == 0) return;
  count_launch<Kernel>();
  if constexpr (emulates_device) {
    run_shuffled(count, kernel);
  } else if constexpr (runs_in_vectors<Space>) {
    launch_shares<Space>(label, count, 1, [&](Index first, Index end) {
      const Kernel local_kernel = kernel;  // no store can alias a local copy
      for (Index n = first; n < end; ++n) local_kernel(n);
    });
  } else {
    Kokkos::parallel_for(label, Range<Space>(0, count), kernel);
  }
}

// CUDA's limit along the second and third axes of a launch.
inline constexpr int most_teams_across = 65535;

// kernel(x, y, z) on a device, for each thread of a box. A team's threads lie close together, and so share their loads.
template <class Space, class Kernel>
void launch_box(const char* label, const Cell<3>& counts, const Kernel& kernel) {
  const Cells<3> box{{}, counts};
  if (box.count() == 0) return;
  count_launch<Kernel>();
  if constexpr (emulates_device) {
    run_shuffled(box.count(), [&](Index n) { kernel(box.cell(n)[0], box.cell(n)[1], box.cell(n)[2]); });
  } else {
    constexpr int team = 128;  // 256 are as fast, and 512 slower
    const int along_z = min(counts[2], 2), along_y = counts[1] < 4 ? 1 : 4 / along_z;
    const int along_x = team / (along_y * along_z);
    Kokkos::parallel_for(
        label, ThreadBox<Space>({0, 0, 0}, {counts[0], counts[1], counts[2]}, {along_x, along_y, along_z}), kernel);
  }
}

// The bits of one, in the type for which CUDA has an atomic maximum.
using Magnitude = unsigned long long;

// Threads leave their largest result in the device's memory, in so many places that few wait for each other.
inline constexpr int places_for_largest = 512;

MENISCUS_FORMULA void keep_largest(const Span<Magnitude>& places, int thread, Magnitude value) {
  Magnitude& place = places[thread & (places_for_largest - 1)];
  if (value > place) Kokkos::atomic_fetch_max(&place, value);
}

// Magnitudes compare as their bits do, and NaN then ranks highest.
MENISCUS_FORMULA Index magnitude_bits(double value) { return bit_cast<Index>(std::fabs(value)); }

}  // namespace meniscus::detail
