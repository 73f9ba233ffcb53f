// Loops that a device runs in one launch. Each thread takes one cell through all of them, so a kernel may read what
// another writes only at its own index.
#pragma once

#include <meniscus/core/row_loops.hpp>

namespace meniscus::detail {

// kernel(i) on those of `cells` that the mask marks.
template <int D, class Kernel>
struct Loop {
  Cells<D> cells;
  const RowMask<D>& mask;
  Kernel kernel;
};

template <int D, class Kernel>
Loop(Cells<D>, const RowMask<D>&, Kernel) -> Loop<D, Kernel>;

// kernel(layer, i) on each of the layers.
template <int D, int N, class Kernel>
struct LayerLoop {
  static constexpr bool has_result = !std::is_void_v<std::invoke_result_t<Kernel, int, Index>>;

  Array<Cells<D>, N> layers;
  Kernel kernel;

  Cells<D> bounds() const { return std::accumulate(layers.begin(), layers.end(), Cells<D>{}, joined<D>); }

  MENISCUS_FORMULA void visit(const Layout<D>& layout, const Cell<D>& cell, Index& largest) const {
    for (int layer = 0; layer < N; ++layer) {
      if (layers[layer].contains(cell)) keep_largest(kernel, largest, layer, layout.index(cell));
    }
  }
};

template <int D, int N, class Kernel>
LayerLoop(Array<Cells<D>, N>, Kernel) -> LayerLoop<D, N, Kernel>;

// A Loop as a device sees it.
template <int D, class Kernel>
struct DeviceLoop {
  static constexpr bool has_result = !std::is_void_v<std::invoke_result_t<Kernel, Index>>;

  Cells<D> cells;
  DeviceMask<D> mask;
  Kernel kernel;

  Cells<D> bounds() const { return cells; }

  MENISCUS_FORMULA void visit(const Layout<D>& layout, const Cell<D>& cell, Index& largest) const {
    const Index i = layout.index(cell);
    if (cells.contains(cell) && mask.covers(layout, i)) keep_largest(kernel, largest, i);
  }
};

template <int D, class First, class Second>
struct LoopPair {
  static constexpr bool has_result = First::has_result || Second::has_result;

  First first;
  Second second;

  Cells<D> bounds() const { return joined(first.bounds(), second.bounds()); }

  MENISCUS_FORMULA void visit(const Layout<D>& layout, const Cell<D>& cell, Index& largest) const {
    first.visit(layout, cell, largest);
    second.visit(layout, cell, largest);
  }
};

template <int D, class Kernel>
DeviceLoop<D, Kernel> fused(const Loop<D, Kernel>& loop) {
  return {loop.cells, loop.mask.on_device(), loop.kernel};
}

template <int D, int N, class Kernel>
LayerLoop<D, N, Kernel> fused(const LayerLoop<D, N, Kernel>& loop) {
  return loop;
}

template <int D, class First, class Second, class... Rest>
auto fused(const First& first, const Second& second, const Rest&... rest) {
  const auto head = fused<D>(first);
  const auto tail = fused<D>(second, rest...);
  return LoopPair<D, std::decay_t<decltype(head)>, std::decay_t<decltype(tail)>>{head, tail};
}

// Turns fused loops into a kernel on the numbers of the cells that hold them all.
template <int D, class Loops>
struct OnFusedLoops {
  Layout<D> layout;
  Loops loops;
  Cells<D> cells = loops.bounds();

  MENISCUS_FORMULA auto operator()(Index n) const {
    Index largest = 0;
    loops.visit(layout, cells.cell(n), largest);
    if constexpr (Loops::has_result) return largest;
  }
};

}  // namespace meniscus::detail
