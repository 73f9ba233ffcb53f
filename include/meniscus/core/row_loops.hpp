// The loops in which kernels run on a CPU.
#pragma once

#include <meniscus/core/row_mask.hpp>

namespace meniscus::detail {

template <class Kernel, class... Place>
MENISCUS_FORMULA void keep_largest(const Kernel& kernel, Index& largest, Place... place) {
  if constexpr (std::is_void_v<decltype(kernel(place...))>) {
    kernel(place...);
  } else {
    largest = max(largest, kernel(place...));
  }
}

template <int Lanes, class Work>
[[gnu::flatten]] void run_vector(Index first, const Work& work) {
  MENISCUS_INDEPENDENT_ITERATIONS
  MENISCUS_KEEP_LOOP
  for (int lane = 0; lane < Lanes; ++lane) work(first, lane);
}

// work(first, lane) for each index first + lane of a run. Loops of a fixed length need no start of their own, which
// among solids would cost as much as the run itself.
template <class Work>
[[gnu::flatten]] void run_in_lanes(const Run& run, const Work& work) {
  Index i = run.begin;
  for (; i + vector_lanes <= run.end; i += vector_lanes) run_vector<vector_lanes>(i, work);
  if (i + vector_lanes / 2 <= run.end) {
    run_vector<vector_lanes / 2>(i, work);
    i += vector_lanes / 2;
  }
  MENISCUS_KEEP_LOOP
  for (; i < run.end; ++i) work(i, 0);
}

// The SIMD loop that kernels run in. Returns the largest of the kernel's results, if it has any.
template <class Kernel>
[[gnu::flatten, gnu::noinline]] Index run_kernel(Runs runs, const Kernel& shared_kernel) {
  const Kernel kernel = shared_kernel;  // no store can alias a local copy
  Array<Index, vector_lanes> largest{};
  for (const Run run : runs)
    run_in_lanes(run, [&](Index first, int lane) { keep_largest(kernel, largest[lane], first + lane); });
  return *std::max_element(largest.begin(), largest.end());
}

// The same without SIMD, for layers: cells that have an extent of one along some axis.
template <int D, int N, class Kernel>
[[gnu::flatten, gnu::noinline]] Index run_kernel_on_layers(const Layout<D>& layout, const Array<Cells<D>, N>& layers,
                                                           const Kernel& shared_kernel) {
  const Kernel kernel = shared_kernel;
  Index largest = 0;
  for (int layer = 0; layer < N; ++layer) {
    const Cells<D>& cells = layers[layer];
    if (cells.count() == 0) continue;
    const int inner = cells.extent(0) == 1 ? 1 : 0;
    const int outer = D == 3 && cells.extent(D - 1) > 1 ? D - 1 : 1 - inner;
    const Index step = layout.stride[inner];
    for (int line = 0; line < cells.extent(outer); ++line) {
      const Index start = layout.index(moved(cells.lower, outer, line));
      const Index end = start + cells.extent(inner) * step;
      for (Index i = start; i < end; i += step) keep_largest(kernel, largest, layer, i);
    }
  }
  return largest;
}

}  // namespace meniscus::detail
