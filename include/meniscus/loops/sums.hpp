// Sums over cells, in double precision.
#pragma once

#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

[[gnu::noinline]] inline void add_lanes(const double* lanes, int count, int sums, double* totals) {
  for (int k = 0; k < sums; ++k) totals[k] = std::accumulate(lanes + k * count, lanes + (k + 1) * count, totals[k]);
}

// On a device, each of `sharers` threads first adds up its own cells. A reduction of Kokkos would have too few threads
// before version 4.6, and takes long to compile.
template <int N, int D, class Real, class Kernel>
struct AddCells {
  Frame frame;
  Cells<D> cells;
  BrickThreads<D> bricks;
  Span<unsigned> marks;
  Kernel kernel;
  int sharers;
  Span<double> partial;

  MENISCUS_FORMULA void operator()(int thread, int /*y*/, int /*z*/) const {
    const Cell<3>& counts = bricks.counts;
    Array<double, N> total{};
    for (Cell<3> next{thread, 0, 0};; next[0] += sharers) {
      next[1] += next[0] / counts[0];
      next[0] %= counts[0];
      next[2] += next[1] / counts[1];
      next[1] %= counts[1];
      if (next[2] >= counts[2]) break;
      const FoundCell<D> found = bricks.find(frame, next);
      if (!cells.contains(found.cell) || !found.is_marked(marks)) continue;
      const auto terms = run_on_cell<Real>(frame, found, kernel);
      for (int k = 0; k < N; ++k) total[k] += only_value(terms[k]);
    }
    for (int k = 0; k < N; ++k) partial[k * sharers + thread] = total[k];
  }
};

struct FoldPartialSums {
  static constexpr int factor = 16;

  Span<double> from, to;
  int count, kept;

  MENISCUS_FORMULA void operator()(int thread, int sum, int /*z*/) const {
    double total = 0;
    for (int k = 0; k < factor; ++k) total += thread + k * kept < count ? from[sum * count + thread + k * kept] : 0;
    to[sum * kept + thread] = total;
  }
};

// `partial` holds `count` numbers for each sum, and has room for twice as many.
template <class Space>
[[gnu::noinline]] void add_partial_sums(const char* label, Span<double> partial, int count, int sums, double* totals) {
  constexpr int few = emulates_device ? 2 : 1024;  // a copy of these takes no longer than a launch
  while (count > few) {
    const int kept = (count + FoldPartialSums::factor - 1) / FoldPartialSums::factor;
    const Span<double> rest = partial.from(Index{sums} * count);
    launch_box<Space>(label, {kept, sums, 1}, FoldPartialSums{partial, rest, count, kept});
    partial = rest;
    count = kept;
  }
  std::vector<double> values(Index{sums} * count);
  copy_bytes<Kokkos::HostSpace, typename Space::memory_space>(values.data(), partial.data,
                                                              values.size() * sizeof(double));
  add_lanes(values.data(), count, sums, totals);
}

template <int N, class Real, int D, class Kernel>
[[gnu::flatten, gnu::noinline]] void sum_bricks(const Frame& shared_frame, const RowOfBricks<D>* rows, int count,
                                                const void* shared_kernel, double* totals) {
  const Kernel kernel = *static_cast<const Kernel*>(shared_kernel);
  const Frame frame = shared_frame;
  using Sum = Lanes<double, simd_of<Kernel> == Simd::none ? 1 : brick_lanes>;
  Array<Sum, N> partial{};
  visit_places<Real, simd_of<Kernel>, D>(frame, rows, count, [&](auto i, [[maybe_unused]] unsigned lanes) {
    const auto terms = kernel(i);
    MENISCUS_UNROLL
    for (int k = 0; k < N; ++k) {
      if constexpr (simd_of<Kernel> == Simd::none) {
        partial[k] += terms[k];
      } else {
        partial[k] += converted<Sum>(terms[k].only(lanes));
      }
    }
  });
  add_lanes(bit_cast<Array<double, N * Sum::count>>(partial).begin(), Sum::count, N, totals);
}

// Groups of layers are summed apart, so the result does not depend on the number of threads.
template <int D, class Space>
[[gnu::noinline]] void sum_in_groups(const char* label, const Frame& frame, const BrickList<D>& set,
                                     const Cells<D>& cells,
                                     void (*add)(const Frame&, const RowOfBricks<D>*, int, const void*, double*),
                                     const void* kernel, int sums, double* totals) {
  constexpr int layers = D == 3 ? 2 : 32;  // enough to repay the start of a loop
  const int first = cells.lower[D - 1] & -layers, groups = max(cells.upper[D - 1] - first + layers - 1, 0) / layers;
  std::vector<double> of_groups(groups * sums);
  launch_shares<Space>(label, groups, cells.count() / max(groups, 1), [&](Index from, Index to) {
    for (auto n = static_cast<int>(from); n < to; ++n) {
      for_rows(frame, set, cells.clipped(D - 1, first + n * layers, first + (n + 1) * layers),
               [&](const RowOfBricks<D>* rows, int count) { add(frame, rows, count, kernel, &of_groups[n * sums]); });
    }
  });
  for (int n = 0; n < groups * sums; ++n) totals[n % sums] += of_groups[n];
}

// The sum of the N terms kernel(i) over this rank's cells in the set, on one level.
template <int N, int D, class Space, class Kernel>
Array<double, N> sum_over(const char* label, const Tiles<D, Space>& tiles, const Cells<D>& range,
                          const BrickSet<D>& set, const Kernel& kernel, int level = 0) {
  Array<double, N> total{};
  const Cells<D> cells = range.within(set.levels[level].bounds());
  with_precision<simd_of<Kernel> != Simd::none>(tiles.frame, [&](auto real) {
    using Real = decltype(real);
    if constexpr (runs_in_vectors<Space>) {
      sum_in_groups<D, Space>(label, tiles.frame, set.levels[level], cells, &sum_bricks<N, Real, D, Kernel>, &kernel, N,
                              total.begin());
    } else if (cells.count() > 0) {
      const Tile<D, Space> tile = tiles.whole(label, level);
      const BrickThreads<D> bricks(cells, tile.on_device.bricks.span());
      const auto sharers = static_cast<int>(min(Cells<3>{{}, bricks.counts}.count(), +most_resident_threads));
      Field<Space>& partial = tile.worker.partial_sums;
      if (partial.size() < Index{2} * N * sharers) partial = {"meniscus::partial_sums", Index{2} * N * sharers};
      launch_box<Space>(
          label, {sharers, 1, 1},
          AddCells<N, D, Real, Kernel>{tiles.frame, cells, bricks, set.marks, kernel, sharers, partial.span()});
      add_partial_sums<Space>(label, partial.span(), sharers, N, total.begin());
    }
  });
  return total;
}

struct InteriorOf {
  template <int D>
  Cells<D> operator()(const Block<D>& block) const {
    return block.layout.interior();
  }
};

// The same over the leaves of all levels, within range_of(a level's block).
template <int N, int D, class Space, class Kernel>
Array<double, N> sum_over_leaves(const char* label, const Tiles<D, Space>& tiles, const Kernel& kernel,
                                 std::common_type_t<FunctionRef<Cells<D>(const Block<D>&)>> range_of = InteriorOf{}) {
  Array<double, N> total{};
  for (int level = 0; level < tiles.levels.count(); ++level) {
    if (tiles.active.has(level))
      total = total + sum_over<N>(label, tiles, range_of(tiles.levels[level]), tiles.active, kernel, level);
  }
  return total;
}

}  // namespace meniscus::detail
