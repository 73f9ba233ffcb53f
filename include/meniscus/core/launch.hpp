// The ways in which a kernel reaches the processor: one thread per item, or a SIMD loop along a row.
#pragma once

#include <algorithm>
#include <meniscus/core/field.hpp>
#include <numeric>
#include <vector>

namespace meniscus::detail {

// What this thread has asked of a device, or of its emulation.
struct LaunchCount {
  Index launches = 0, waits = 0;  // in a wait, the host is blocked until the result of a reduction has come
};

inline thread_local LaunchCount launch_count;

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

// kernel(n) for each n below count. On a CPU it is for work too small or too rare for threads.
template <class Space, class Kernel>
void launch(const char* label, Index count, const Kernel& kernel) {
  if (count == 0) return;
  count_launch<Kernel>();
  if constexpr (emulates_device) {
    run_shuffled(count, kernel);
  } else if constexpr (loops_over_rows<Space>) {
    for (Index n = 0; n < count; ++n) kernel(n);
  } else {
    Kokkos::parallel_for(label, Range<Space>(0, count), kernel);
  }
}

// Touches only those places, so the rest of a sparse field stays out of memory.
template <class Space>
void set_to_one(Span<float> values, const std::vector<Index>& places) {
  const Field<Space, Index> list("meniscus::places", places);
  const Span<Index> listed = list.span();
  launch<Space>("meniscus::set_to_one", list.size(), KOKKOS_LAMBDA(Index n) { values[listed[n]] = 1; });
}

template <class Kernel>
struct KeepLargest {
  Kernel kernel;
  MENISCUS_FORMULA void operator()(Index n, Index& largest) const { largest = max(largest, kernel(n)); }
};

// Leaves the largest kernel(n) in the device's memory, so the host need not wait for it.
template <class Space, class Kernel>
void launch_max(const char* label, Index count, const Kernel& kernel, Index* largest) {
  count_launch<Kernel>();
  if constexpr (emulates_device) {
    *largest = 0;
    run_shuffled(count, [&](Index n) { *largest = max(*largest, kernel(n)); });
  } else {
    using Memory = typename Space::memory_space;
    const Kokkos::View<Index, Memory, Kokkos::MemoryTraits<Kokkos::Unmanaged>> result(largest);
    Kokkos::parallel_reduce(label, Range<Space>(0, count), KeepLargest<Kernel>{kernel},
                            Kokkos::Max<Index, Memory>(result));
  }
}

// Magnitudes compare as their bits do. Integers reduce in SIMD lanes without fast-math, and NaN ranks highest.
MENISCUS_FORMULA Index magnitude_bits(double value) { return bit_cast<Index>(std::fabs(value)); }

// Hides a callable's type, so that the loop around it is compiled once and not once per kernel.
template <class Signature>
class FunctionRef;

template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class Function>
  FunctionRef(const Function& function)
      : function_(&function), call_([](const void* erased, Arguments... arguments) -> Result {
          return (*static_cast<const Function*>(erased))(arguments...);
        }) {}

  Result operator()(Arguments... arguments) const { return call_(function_, arguments...); }

 private:
  const void* function_;
  Result (*call_)(const void*, Arguments...);
};

// work(worker) once on each of the host's threads.
template <class Space>
[[gnu::noinline]] void launch_workers(const char* label, int workers, FunctionRef<void(int)> work) {
  if (workers == 0) return;
  Kokkos::parallel_for(label, Range<Space>(0, workers), [work](Index worker) {
    [[maybe_unused]] const FlushSubnormals flush;
    work(static_cast<int>(worker));
  });
}

// Where a cell lies in an array that starts with the first of `cells`.
template <int D>
MENISCUS_FORMULA Index place_of(const Cell<D>& cell, const Cells<D>& cells, const Array<Index, D>& strides) {
  Index place = 0;
  for (int d = 0; d < D; ++d) place += (cell[d] - cells.lower[d]) * strides[d];
  return place;
}

template <int D, class Kernel>
struct OnPlacedCells {
  Layout<D> layout;
  Cells<D> cells;
  Array<Index, D> strides;
  Kernel kernel;
  MENISCUS_FORMULA void operator()(Index n) const {
    const Cell<D> cell = cells.cell(n);
    kernel(layout.index(cell), place_of(cell, cells, strides));
  }
};

// Where part `part` of `parts` starts when `count` items are shared out evenly.
template <class Count>
Count share_start(Count count, int part, int parts) {
  return static_cast<Count>(Index{count} * part / parts);
}

// One thread's layers along the last axis.
template <int D>
Cells<D> share_of(const Cells<D>& cells, int worker, int workers) {
  const auto start = [&](int part) { return cells.lower[D - 1] + share_start(cells.extent(D - 1), part, workers); };
  return cells.with(D - 1, start(worker), start(worker + 1));
}

template <class Space, int D>
int workers_for(const Cells<D>& cells) {
  constexpr Index worth_waking_threads = 2048;
  return cells.count() < worth_waking_threads ? 1 : Space().concurrency();
}

// work(row) for the first cell of each row, on the host's threads.
template <class Space, int D>
[[gnu::noinline]] void for_each_row(const char* label, const Cells<D>& cells, FunctionRef<void(const Cell<D>&)> work) {
  const int workers = workers_for<Space>(cells);
  const auto run = [&](int worker) { visit_cells(share_of(cells, worker, workers).rows(), work); };
  workers == 1 ? run(0) : launch_workers<Space>(label, workers, run);
}

// kernel(i, n) for each of `cells`, n being its place in an array with these strides: the loop for copies.
template <class Space, int D, class Kernel>
void for_each_placed(const char* label, const Layout<D>& layout, const Cells<D>& cells, const Array<Index, D>& strides,
                     const Kernel& kernel) {
  if constexpr (loops_over_rows<Space>) {
    for_each_row<Space, D>(label, cells, [&](const Cell<D>& row) {
      const Kernel local_kernel = kernel;  // no store can alias a local copy
      const Index start = layout.index(row);
      const Index first = place_of(row, cells, strides);
      const Index step = strides[0];
      const int length = cells.extent(0);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int x = 0; x < length; ++x) local_kernel(start + x, first + x * step);
    });
  } else {
    launch<Space>(label, cells.count(), OnPlacedCells<D, Kernel>{layout, cells, strides, kernel});
  }
}

// The same for a packed array.
template <class Space, int D, class Kernel>
void for_each_numbered(const char* label, const Layout<D>& layout, const Cells<D>& cells, const Kernel& kernel) {
  Array<Index, D> strides{1};
  for (int d = 1; d < D; ++d) strides[d] = strides[d - 1] * cells.extent(d - 1);
  for_each_placed<Space>(label, layout, cells, strides, kernel);
}

template <class Value>
struct Pack {
  Span<double> packed;
  Value value;
  MENISCUS_FORMULA void operator()(Index i, Index n) const { packed[n] = value(i); }
};

// value(i) for each of `cells`, on the host, x fastest.
template <class Space, int D, class Value>
std::vector<double> gather(const Layout<D>& layout, const Cells<D>& cells, const Value& value) {
  if constexpr (loops_over_rows<Space>) {
    std::vector<double> values(cells.count());
    for_each_numbered<Space>("meniscus::gather", layout, cells, Pack<Value>{{values.data(), cells.count()}, value});
    return values;
  } else {
    const Field<Space> values("meniscus::gathered", cells.count());
    for_each_numbered<Space>("meniscus::gather", layout, cells, Pack<Value>{values.span(), value});
    return values.to_host();
  }
}

}  // namespace meniscus::detail
