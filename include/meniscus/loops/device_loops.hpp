// The loops in which kernels run on a GPU: one thread for each cell. Several may share a launch. Each thread then takes
// its cell through all of them, so a kernel may read what another writes only at its own index.
#pragma once

#include <meniscus/loops/brick_loops.hpp>

namespace meniscus::detail {

// Whether a cell is stored, and in the set with those marks.
template <int D>
MENISCUS_FORMULA bool is_marked(const Frame& frame, const Span<std::uint16_t>& marks, const Cell<D>& cell) {
  const Index n = frame.fields(cell);
  return n >= brick_lanes && (marks.data == nullptr || (marks[n / brick_lanes] >> n % brick_lanes & 1) != 0);
}

template <class Real, int D, class Kernel>
MENISCUS_FORMULA auto run_on_cell([[maybe_unused]] const Frame& frame, const Cell<D>& cell, const Kernel& kernel) {
  if constexpr (simd_of<Kernel> == Simd::none) {
    return kernel(index_of(cell));
  } else {
    const OneCell<D, Real> place{frame, cell};
    return kernel(PlacedIndex<OneCell<D, Real>>{place});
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
  static constexpr bool has_result =
      !std::is_void_v<decltype(run_on_cell<double>(Frame{}, Cell<D>{}, std::declval<const First&>()))>;

  Array<Cells<D>, N> ranges;
  Array<Span<std::uint16_t>, N == D ? D : 1> marks;
  Kernel kernel;

  Cells<D> bounds() const { return std::accumulate(ranges.begin(), ranges.end(), Cells<D>{}, joined<D>); }

  // In all ranges that hold the cell, or in one of them.
  template <class Real>
  MENISCUS_FORMULA void visit(const Frame& frame, const Cell<D>& cell, Index& largest, int only = -1) const {
    const auto run = [&](int n, const auto& bound) {
      if ((only >= 0 && n != only) || !ranges[n].contains(cell) || !is_marked(frame, marks[N == D ? n : 0], cell))
        return;
      if constexpr (has_result) {
        largest = max(largest, magnitude_bits(only_value(run_on_cell<Real>(frame, cell, bound()))));
      } else {
        run_on_cell<Real>(frame, cell, bound());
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
  static constexpr bool has_result = First::has_result || Second::has_result;

  First first;
  Second second;

  Cells<D> bounds() const { return joined(first.bounds(), second.bounds()); }

  template <class Real>
  MENISCUS_FORMULA void visit(const Frame& frame, const Cell<D>& cell, Index& largest) const {
    first.template visit<Real>(frame, cell, largest);
    second.template visit<Real>(frame, cell, largest);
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

// Turns loops into a kernel on the numbers of threads. These go brick by brick, or through one side after another.
template <int D, class Real, class Loops>
struct OnThreads {
  Frame frame;
  Loops loops;
  Cells<D> bricks = bricks_over(loops.bounds());

  Index count() const {
    if constexpr (is_on_sides<Loops>) {
      Index faces = 0;
      for (const Cells<D>& range : loops.ranges) faces += range.count();
      return faces;
    } else {
      return brick_lanes * bricks.count();
    }
  }

  MENISCUS_FORMULA Index operator()(Index n) const {
    Index largest = 0;
    if constexpr (is_on_sides<Loops>) {
      int side = 0;
      for (; side < 2 * D - 1 && n >= loops.ranges[side].count(); ++side) n -= loops.ranges[side].count();
      loops.template visit<Real>(frame, loops.ranges[side].cell(n), largest, side);
    } else {
      const Cell<D> cell = cell_in_brick(bricks.cell(n / brick_lanes), static_cast<int>(n % brick_lanes));
      loops.template visit<Real>(frame, cell, largest);
    }
    return largest;
  }
};

}  // namespace meniscus::detail
