// Ranges of cells, and where a cell lies in memory.
#pragma once

#include <meniscus/core/vector.hpp>

namespace meniscus::detail {

// The cells from `lower` up to, but without, `upper`. A face has the number of the cell above it.
template <int D>
struct Cells {
  Cell<D> lower, upper;

  MENISCUS_FORMULA int extent(int axis) const { return max(0, upper[axis] - lower[axis]); }

  MENISCUS_FORMULA Index count() const {
    Index product = 1;
    for (int d = 0; d < D; ++d) product *= extent(d);
    return product;
  }

  // The n-th cell, x fastest.
  MENISCUS_FORMULA Cell<D> cell(Index n) const {
    Cell<D> result = lower;
    for (int d = 0; d < D - 1; ++d) {
      result[d] += static_cast<int>(n % extent(d));
      n /= extent(d);
    }
    result[D - 1] += static_cast<int>(n);
    return result;
  }

  MENISCUS_FORMULA Index number(const Cell<D>& cell) const {
    Index n = 0;
    for (int d = D - 1; d >= 0; --d) n = n * extent(d) + (cell[d] - lower[d]);
    return n;
  }

  MENISCUS_FORMULA bool contains(const Cell<D>& cell) const {
    for (int d = 0; d < D; ++d) {
      if (cell[d] < lower[d] || cell[d] >= upper[d]) return false;
    }
    return true;
  }

  Cells grown(const Cell<D>& depth) const { return {lower - depth, upper + depth}; }
  Cells shifted(const Cell<D>& offset) const { return {lower + offset, upper + offset}; }
  Cells faces(int axis) const { return {lower, moved(upper, axis, 1)}; }

  Cells with(int axis, int from, int to) const {
    Cells result = *this;
    result.lower[axis] = from;
    result.upper[axis] = to;
    return result;
  }

  Cells clipped(int axis, int from, int to) const { return with(axis, max(from, lower[axis]), min(to, upper[axis])); }

  Cells within(const Cells& box) const {
    Cells result = *this;
    for (int d = 0; d < D; ++d) result = result.clipped(d, box.lower[d], box.upper[d]);
    return result;
  }

  // The first cell of each row.
  Cells rows() const { return clipped(0, lower[0], lower[0] + 1); }
};

// The least range that holds both.
template <int D>
Cells<D> joined(Cells<D> a, const Cells<D>& b) {
  if (a.count() == 0) return b;
  for (int d = 0; d < D && b.count() > 0; ++d) a = a.with(d, min(a.lower[d], b.lower[d]), max(a.upper[d], b.upper[d]));
  return a;
}

// Visits cells on the host, in order, x fastest.
template <int D, class Visit>
void visit_cells(const Cells<D>& cells, Visit&& visit) {
  if (cells.count() == 0) return;
  for (Cell<D> cell = cells.lower; cell[D - 1] < cells.upper[D - 1];) {
    visit(cell);
    ++cell[0];
    for (int d = 0; d < D - 1 && cell[d] == cells.upper[d]; ++d) {
      cell[d] = cells.lower[d];
      ++cell[d + 1];
    }
  }
}

// All fields share one layout, so one index serves them all and a neighbour is a stride away.
template <int D>
struct Layout {
  // The values in a cache line of floats. Long rows start on such a line, and short ones on half of one.
  static constexpr int alignment = 16;

  Cell<D> cells{}, ghosts{};
  Array<Index, D> stride{};
  Index origin = 0, size = 0;

  Layout() = default;
  Layout(const Cell<D>& cell_counts, const Cell<D>& ghost_counts) : cells(cell_counts), ghosts(ghost_counts) {
    constexpr int long_row = 200;  // padding to a whole line then wastes under 8%
    const int unit = cells[0] > long_row ? alignment : alignment / 2;
    size = Index{(cells[0] + 2 * ghosts[0] + unit - 1) / unit} * unit;
    stride[0] = 1;
    origin = alignment;
    for (int d = 1; d < D; ++d) {
      stride[d] = size;
      origin += ghosts[d] * stride[d];
      size *= cells[d] + 2 * ghosts[d];
    }
    size += alignment;
  }

  // That of a caller's arrays, which have `margin` ghosts at each end of each axis, and no padding.
  static Layout packed(const Cell<D>& cell_counts, const Cell<D>& ghost_counts, int margin) {
    Layout layout;
    layout.cells = cell_counts;
    layout.ghosts = ghost_counts;
    layout.size = 1;
    for (int d = 0; d < D; ++d) {
      layout.stride[d] = layout.size;
      layout.origin += margin * layout.size;
      layout.size *= cell_counts[d] + 2 * margin;
    }
    return layout;
  }

  Cells<D> interior() const { return {{}, cells}; }
  Cells<D> with_ghosts() const { return interior().grown(ghosts); }

  MENISCUS_FORMULA Index index(const Cell<D>& cell) const {
    Index i = origin + cell[0];
    for (int d = 1; d < D; ++d) i += cell[d] * stride[d];
    return i;
  }

  MENISCUS_FORMULA Cell<D> cell(Index i) const {
    Cell<D> result{};
    i -= index(Cell<D>{} - ghosts);
    for (int d = D - 1; d > 0; --d) {
      result[d] = static_cast<int>(i / stride[d]) - ghosts[d];
      i %= stride[d];
    }
    result[0] = static_cast<int>(i) - ghosts[0];
    return result;
  }
};

}  // namespace meniscus::detail
