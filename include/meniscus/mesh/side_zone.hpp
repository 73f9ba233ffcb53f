// The cells beside a side, and how far they lie from some of its parts.
#pragma once

#include <meniscus/mesh/block.hpp>

namespace meniscus::detail {

// Each face of the side has a column of cells, in layers from 0 at the side. Every rank knows all the columns.
template <int D>
class SideZone {
 public:
  static constexpr int depth = 16;  // distances, which are in cells, are known up to this

  MENISCUS_SET_UP SideZone(const Block<D>& block, int side, FunctionRef<bool(const Boundary&)> is_chosen)
      : block_(block), side_(side), columns_(block.whole_grid().with(side / 2, 0, 1)), squares_(columns_.count()) {
    visit_cells(columns_, [&](const Cell<D>& column) {
      squares_[columns_.number(column)] = is_chosen(block.part_of(side, column - block.offset)) ? 0 : square(depth);
    });
    for (int d = 0; d < D && block.sides[side].parts; ++d) {
      const std::vector<int> before = squares_;
      visit_cells(columns_, [&](const Cell<D>& column) {
        int& least = squares_[columns_.number(column)];
        for (int way = -depth; way <= depth && d != side / 2; ++way)
          least = min(least, before[number(moved(column, d, way))] + square(way));
      });
    }
  }

  // Those of `cells` that lie in the first layers, or beyond the side.
  static Cells<D> beside(const Block<D>& block, int side, int layers, const Cells<D>& cells) {
    const int axis = side / 2, place = (side % 2) * block.global_cells[axis] - block.offset[axis];
    return cells.clipped(axis, place - layers, place + layers);
  }

  static Cells<D> of_whole_grid(const Block<D>& block, int side, int layers) {
    return beside(block, side, layers, block.local(block.whole_grid())).shifted(block.offset);
  }

  Cells<D> within(int layers, const Cells<D>& cells) const { return beside(block_, side_, layers, cells); }
  const Cells<D>& columns() const { return columns_; }

  // Of a column of the whole grid. One beyond the side's edge is its periodic copy, or the nearest.
  Index number(Cell<D> column) const {
    for (int d = 0; d < D; ++d) {
      const int count = columns_.upper[d];
      if (column[d] < 0 || column[d] >= count)
        column[d] = block_.is_periodic(d) ? (column[d] % count + count) % count : clamp(column[d], 0, count - 1);
    }
    return columns_.number(column);
  }

  // The rest take this block's cells.
  Index column(const Cell<D>& cell) const { return number(cell + block_.offset); }

  int layer(const Cell<D>& cell) const {
    const int place = cell[side_ / 2] + block_.offset[side_ / 2];
    return side_ % 2 == 0 ? place : block_.global_cells[side_ / 2] - 1 - place;
  }

  // The squared distance from the nearest of the chosen faces, along the side.
  int aside_squared(const Cell<D>& cell) const { return squares_[column(cell)]; }

  double distance(const Cell<D>& cell) const { return std::sqrt(square(layer(cell) + 0.5) + aside_squared(cell)); }

 private:
  const Block<D>& block_;
  int side_;
  Cells<D> columns_;
  std::vector<int> squares_;
};

}  // namespace meniscus::detail
