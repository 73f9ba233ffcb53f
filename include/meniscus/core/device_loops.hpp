// The loops in which kernels run on a GPU: one thread for each cell.
#pragma once

#include <meniscus/core/launch.hpp>

namespace meniscus::detail {

// A row mask as a device sees it. Each mark stands for as many consecutive indices as a warp has threads.
template <int D>
struct DeviceMask {
  static constexpr int shift = 5;

  Span<int> marks, limit;          // without marks, everything is marked; without a limit, everything is allowed
  int stamp = 0, limit_stamp = 0;  // the values that count as marks, so that older ones need no clearing
  int radius = 0;                  // in rows

  MENISCUS_FORMULA bool covers(const Layout<D>& layout, Index i) const {
    if (limit.data != nullptr && limit[i >> shift] != limit_stamp) return false;
    if (marks.data == nullptr) return true;
    const int planes = D == 3 ? radius : 0;
    for (int z = -planes; z <= planes; ++z) {
      const int rows = radius - max(z, -z);
      for (int y = -rows; y <= rows; ++y) {
        const Index other = i + y * layout.stride[1] + z * layout.stride[D - 1];
        if (marks[clamp<Index>(other, 0, layout.size - 1) >> shift] == stamp) return true;
      }
    }
    return false;
  }
};

template <int D, class Wanted>
struct MarkOnDevice {
  Layout<D> layout;
  Cells<D> cells;
  DeviceMask<D> mask;
  int reach;
  Wanted wanted;

  MENISCUS_FORMULA void operator()(Index n) const {
    const Index i = layout.index(cells.cell(n));
    if (!wanted(i)) return;
    mask.marks[max<Index>(i - reach, 0) >> mask.shift] = mask.stamp;
    mask.marks[min(i + reach, layout.size - 1) >> mask.shift] = mask.stamp;
  }
};

// Turns a kernel on field indices into one on the numbers of a range of cells.
template <int D, class Kernel>
struct OnCells {
  Layout<D> layout;
  Cells<D> cells;
  DeviceMask<D> mask;
  Kernel kernel;

  MENISCUS_FORMULA auto operator()(Index n) const {
    const Index i = layout.index(cells.cell(n));
    using Result = decltype(kernel(i));
    return mask.covers(layout, i) ? kernel(i) : Result();
  }
};

// The same for kernel(layer, i), on the cells of one layer after another.
template <int D, int N, class Kernel>
struct OnLayers {
  Layout<D> layout;
  Array<Cells<D>, N> layers;
  Kernel kernel;

  MENISCUS_FORMULA auto operator()(Index n) const {
    int layer = 0;
    for (; layer < N - 1 && n >= layers[layer].count(); ++layer) n -= layers[layer].count();
    return kernel(layer, layout.index(layers[layer].cell(n)));
  }
};

}  // namespace meniscus::detail
