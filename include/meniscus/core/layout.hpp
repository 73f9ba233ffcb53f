// Ranges of cells, and their indices.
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

// Those of a grid that is 2^shift times as coarse, which hold some of `cells`.
template <int D>
Cells<D> coarser(Cells<D> cells, int shift) {
  if (cells.count() == 0) return {};
  for (int d = 0; d < D; ++d) cells = cells.with(d, cells.lower[d] >> shift, ((cells.upper[d] - 1) >> shift) + 1);
  return cells;
}

template <int D>
Cells<D> finer(Cells<D> cells, int shift) {
  return {(1 << shift) * cells.lower, (1 << shift) * cells.upper};
}

template <int D>
Cells<D> one_cell(const Cell<D>& cell) {
  return {cell, cell + filled<D>(1)};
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

// Where part `part` of `parts` starts when `count` items are shared out evenly.
template <class Count>
Count share_start(Count count, int part, int parts) {
  return static_cast<Count>(Index{count} * part / parts);
}

// One part's layers along the last axis.
template <int D>
Cells<D> share_of(const Cells<D>& cells, int part, int parts) {
  const auto start = [&](int number) { return cells.lower[D - 1] + share_start(cells.extent(D - 1), number, parts); };
  return cells.with(D - 1, start(part), start(part + 1));
}

// An index holds a cell's number along each axis in this many bits. So a neighbour is a stride away, whatever the
// storage, and indices rise as the cells do, x fastest.
inline constexpr int index_bits = 21;

MENISCUS_FORMULA constexpr Index stride_of(int axis) { return Index{1} << index_bits * axis; }

template <int D>
MENISCUS_FORMULA Index index_of(const Cell<D>& cell) {
  return cell[0] + cell[1] * stride_of(1) + (D == 3 ? cell[D - 1] * stride_of(2) : 0);
}

template <int D>
MENISCUS_FORMULA Cell<D> cell_at(Index i) {
  constexpr int margin = 16;  // beyond all ghosts
  i += margin * (stride_of(0) + stride_of(1) + stride_of(2));
  Cell<D> cell{};
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) cell[d] = static_cast<int>(i >> index_bits * d & (stride_of(1) - 1)) - margin;
  return cell;
}

// One rank's cells, and the layers of ghosts around them.
template <int D>
struct Layout {
  static constexpr int most_cells = 2000000;  // along an axis

  Cell<D> cells{}, ghosts{};
  Cell<D> first{};  // zero, but on a coarser level of the grid

  Cells<D> interior() const { return {first, first + cells}; }
  Cells<D> with_ghosts() const { return interior().grown(ghosts); }
};

}  // namespace meniscus::detail
