// The loops in which kernels run on a GPU: one thread for each cell. Several may share a launch. Each thread then takes
// its cell through all of them, so a kernel may read what another writes only at its own index.
#pragma once

#include <meniscus/loops/brick_loops.hpp>

namespace meniscus::detail {

// About what the largest GPUs run at once.
inline constexpr Index most_resident_threads = emulates_device ? 48 : 1 << 18;

// The threads for a range of cells. They take the box of bricks over it, or a list of bricks.
template <int D>
struct BrickThreads {
  Cells<D> box;
  DeviceBricks listed;
  Cell<3> counts;

  BrickThreads(const Cells<D>& cells, const Span<Index>& stored, const DeviceBricks& band = {})
      : box(bricks_over(cells)), counts{brick_lanes * box.extent(0), box.extent(1), D == 3 ? box.extent(D - 1) : 1} {
    // In a box, neighbours share a team's cache, which is worth some idle threads.
    const bool is_sparse = box.count() > 2 * stored.size, is_large = brick_lanes * box.count() > most_resident_threads;
    if (band.count != nullptr && (is_sparse || is_large)) {
      listed = band;
      counts = {static_cast<int>(min(brick_lanes * stored.size, +most_resident_threads)), 1, 1};
    } else if (is_sparse || max(counts[1], counts[2]) > most_teams_across) {
      listed = {stored};
      counts = {static_cast<int>(brick_lanes * stored.size), 1, 1};
    }
  }

  // work(cell) for a thread's own. Only in a band may it have more than one.
  template <class Work>
  MENISCUS_FORMULA void visit(const Frame& frame, const Cell<3>& thread, const Work& work) const {
    const int end = listed.count != nullptr ? brick_lanes * *listed.count : counts[0];
    for (int x = thread[0]; x < end; x += counts[0]) work(find(frame, {x, thread[1], thread[2]}));
  }

  MENISCUS_FORMULA FoundCell<D> find(const Frame& frame, const Cell<3>& thread) const {
    const int number = thread[0] >> 4, lane = thread[0] & (brick_lanes - 1);
    const Cell<D> brick = listed.list.size > 0
                              ? cell_at<D>(listed.list[number])
                              : by_axis<D>([&](int d) { return box.lower[d] + (d == 0 ? number : thread[d]); });
    return FoundCell<D>::in(frame, brick, lane);
  }
};

template <class Real, Walls walls = Walls::cut, int D, class Kernel>
MENISCUS_FORMULA auto run_on_cell([[maybe_unused]] const Frame& frame, const FoundCell<D>& found,
                                  const Kernel& kernel) {
  if constexpr (simd_of<Kernel> == Simd::none) {
    return kernel(index_of(found.cell));
  } else {
    using Place = OneCell<D, Real, simd_of<Kernel> == Simd::with_metric ? walls : Walls::cut>;
    const Place place{found, frame};
    return kernel(PlacedIndex<Place>{place});
  }
}

MENISCUS_FORMULA double only_value(double value) { return value; }

template <class T>
MENISCUS_FORMULA double only_value(const Lanes<T, 1>& value) {
  return value.values;
}

// A Loop, which has N = 1, or a FaceLoop.
template <int D, int N, class Kernel>
struct DeviceLoop {
  using First = std::conditional_t<N == 1, Kernel, Across<0, (N > D), Kernel>>;
  static constexpr bool has_precision = simd_of<Kernel> != Simd::none;
  static constexpr bool has_whole_form = simd_of<Kernel> == Simd::with_metric;
  static constexpr bool has_result =
      !std::is_void_v<decltype(run_on_cell<double>(Frame{}, FoundCell<D>{}, std::declval<const First&>()))>;

  Array<Cells<D>, N> ranges;
  Array<Span<unsigned>, N == D ? D : 1> marks;
  Kernel kernel;

  Cells<D> bounds() const { return std::accumulate(ranges.begin(), ranges.end(), Cells<D>{}, joined<D>); }

  // In all ranges that hold the cell, or in one of them.
  template <class Real, Walls walls>
  MENISCUS_FORMULA void visit(const Frame& frame, const FoundCell<D>& cell, Index& largest, int only = -1) const {
    const auto run = [&](int n, const auto& bound) {
      if ((only >= 0 && n != only) || !ranges[n].contains(cell.cell) || !cell.is_marked(marks[N == D ? n : 0])) return;
      if constexpr (has_result) {
        largest = max(largest, magnitude_bits(only_value(run_on_cell<Real, walls>(frame, cell, bound()))));
      } else {
        run_on_cell<Real, walls>(frame, cell, bound());
      }
    };
    if constexpr (N == 1) {
      run(0, [&]() -> const Kernel& { return kernel; });
    } else {
      for_ranges<D, N, const Kernel&>(kernel, run);
    }
  }
};

template <int D, class First, class Second>
struct LoopPair {
  static constexpr bool has_precision = First::has_precision || Second::has_precision;
  static constexpr bool has_whole_form = First::has_whole_form || Second::has_whole_form;
  static constexpr bool has_result = First::has_result || Second::has_result;

  First first;
  Second second;

  Cells<D> bounds() const { return joined(first.bounds(), second.bounds()); }

  template <class Real, Walls walls>
  MENISCUS_FORMULA void visit(const Frame& frame, const FoundCell<D>& cell, Index& largest) const {
    first.template visit<Real, walls>(frame, cell, largest);
    second.template visit<Real, walls>(frame, cell, largest);
  }
};

template <int D, class Kernel>
DeviceLoop<D, 1, Kernel> fused(const Loop<D, Kernel>& loop) {
  return {{loop.cells}, {loop.set.marks}, loop.kernel};
}

template <int D, int N, class Kernel>
DeviceLoop<D, N, Kernel> fused(const FaceLoop<D, N, Kernel>& loop) {
  DeviceLoop<D, N, Kernel> result{loop.faces, {loop.set.marks}, loop.kernel};
  for (int d = 0; d < D && N == D; ++d) result.marks[d] = loop.set.across(d).marks;
  return result;
}

template <int D, class First, class Second, class... Rest>
auto fused(const First& first, const Second& second, const Rest&... rest) {
  const auto head = fused<D>(first);
  const auto tail = fused<D>(second, rest...);
  return LoopPair<D, std::decay_t<decltype(head)>, std::decay_t<decltype(tail)>>{head, tail};
}

template <class Loops>
inline constexpr bool is_on_sides = false;
template <int D, class Kernel>
inline constexpr bool is_on_sides<DeviceLoop<D, 2 * D, Kernel>> = true;

// Turns loops into a kernel for threads. These go brick by brick, or through one side after another.
template <int D, class Real, Walls walls, class Loops>
struct OnThreads {
  Frame frame;
  Loops loops;
  BrickThreads<D> bricks;
  Span<Magnitude> results;

  Cell<3> counts() const {
    if constexpr (is_on_sides<Loops>) {
      Index faces = 0;
      for (const Cells<D>& range : loops.ranges) faces += range.count();
      return {static_cast<int>(faces), 1, 1};
    } else {
      return bricks.counts;
    }
  }

  MENISCUS_FORMULA void operator()(int x, int y, int z) const {
    Index largest = 0;
    if constexpr (is_on_sides<Loops>) {
      int side = 0;
      Index n = x;
      for (; side < 2 * D - 1 && n >= loops.ranges[side].count(); ++side) n -= loops.ranges[side].count();
      const Cell<D> cell = loops.ranges[side].cell(n);
      loops.template visit<Real, walls>(frame, FoundCell<D>::in(frame, brick_of(cell), lane_of(cell)), largest, side);
    } else {
      bricks.visit(frame, {x, y, z},
                   [&](const FoundCell<D>& cell) { loops.template visit<Real, walls>(frame, cell, largest); });
    }
    if constexpr (Loops::has_result) keep_largest(results, x + brick_lanes * y, largest);
  }
};

}  // namespace meniscus::detail
