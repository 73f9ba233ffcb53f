// The ways in which a kernel reaches the processor: one thread per item, or a SIMD loop along a row.
#pragma once

#include <algorithm>
#include <meniscus/core/field.hpp>
#include <numeric>
#include <random>
#include <vector>

namespace meniscus::detail {

template <class Kernel>
void run_shuffled(Index count, const Kernel& kernel) {
  static std::mt19937 random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): a failure must be repeatable
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  inside_kernel = true;
  for (const Index n : order) kernel(n);
  inside_kernel = false;
}

// kernel(n) for each n below count.
template <class Space, class Kernel>
void launch(const char* label, Index count, const Kernel& kernel) {
  if constexpr (emulates_device) {
    run_shuffled(count, kernel);
  } else {
    Kokkos::parallel_for(label, Range<Space>(0, count), kernel);
  }
}

template <class Kernel>
struct KeepLargest {
  Kernel kernel;
  MENISCUS_FORMULA void operator()(Index n, Index& largest) const { largest = max(largest, kernel(n)); }
};

// The largest kernel(n), or zero.
template <class Space, class Kernel>
Index launch_max(const char* label, Index count, const Kernel& kernel) {
  Index largest = 0;
  if constexpr (emulates_device) {
    run_shuffled(count, [&](Index n) { largest = max(largest, kernel(n)); });
  } else {
    Kokkos::parallel_reduce(label, Range<Space>(0, count), KeepLargest<Kernel>{kernel}, Kokkos::Max<Index>(largest));
  }
  return max<Index>(largest, 0);
}

// Magnitudes compare as their bits do. Integers reduce in SIMD lanes without fast-math, and NaN ranks highest.
MENISCUS_FORMULA Index magnitude_bits(double value) {
  return bit_cast<Index>(std::fabs(value));
}

// Turns a kernel on field indices into one on the numbers of a range of cells.
template <int D, class Kernel>
struct OnCells {
  Layout<D> layout;
  Cells<D> cells;
  Kernel kernel;
  MENISCUS_FORMULA auto operator()(Index n) const { return kernel(layout.index(cells.cell(n))); }
};

// work(worker) once on each of the host's threads.
template <class Space, class Work>
void launch_workers(const char* label, int workers, const Work& work) {
  Kokkos::parallel_for(label, Range<Space>(0, workers), [&](Index worker) {
    [[maybe_unused]] const FlushSubnormals flush;
    work(static_cast<int>(worker));
  });
}

template <int D, class Kernel>
struct OnNumberedCells {
  Layout<D> layout;
  Cells<D> cells;
  Kernel kernel;
  MENISCUS_FORMULA void operator()(Index n) const { kernel(layout.index(cells.cell(n)), n); }
};

template <class Kernel>
struct IgnoreNumber {
  Kernel kernel;
  MENISCUS_FORMULA void operator()(Index i, Index /*number*/) const { kernel(i); }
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

// kernel(i, n) for the n-th of `cells`: the loop for copies between fields and packed arrays.
template <class Space, int D, class Kernel>
void for_each_numbered(const char* label, const Layout<D>& layout, const Cells<D>& cells, const Kernel& kernel) {
  if constexpr (loops_over_rows<Space>) {
    const auto run = [&](const Cells<D>& part) {
      const Kernel local = kernel;
      Index n = cells.number(part.lower);
      visit_cells(part.rows(), [&](const Cell<D>& row) {
        const Index start = layout.index(row);
        for (Index i = start; i < start + part.extent(0); ++i) local(i, n++);
      });
    };
    constexpr Index worth_waking_threads = 2048;
    if (cells.count() < worth_waking_threads) return run(cells);
    const int workers = Space().concurrency();
    launch_workers<Space>(label, workers, [&](int worker) { run(share_of(cells, worker, workers)); });
  } else {
    launch<Space>(label, cells.count(), OnNumberedCells<D, Kernel>{layout, cells, kernel});
  }
}

}  // namespace meniscus::detail
