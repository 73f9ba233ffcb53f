// The solids' level on a fine lattice in one cell. Manual, "Thin walls".
//
// A cell has one pressure, so it cannot hold fluid on both sides of a wall. Where a wall divides it, the
// largest piece decides which side the cell belongs to.
#pragma once

#include <array>
#include <bitset>
#include <meniscus/geometry/level.hpp>
#include <meniscus/grid/block.hpp>

namespace meniscus::detail {

// Whole numbers first, so that all ranks and both ends of a period get the same bits.
template <int D>
double node_position(const Block<D>& block, int axis, int cell, int node, int nodes_per_cell) {
  const Index length = Index{block.global_cells[axis]} * nodes_per_cell;
  Index n = Index{block.offset[axis] + cell} * nodes_per_cell + node;
  if (block.is_periodic(axis)) n = (n % length + length) % length;
  // A solid that ends at a side touches it.
  constexpr double inset = 1e-9;
  const double in_cells = clamp(static_cast<double>(n) / nodes_per_cell, inset, block.global_cells[axis] - inset);
  return block.lower[axis] + block.axes[axis].place_of(in_cells) * block.spacing[axis];
}

template <int D>
Vector<D> node_position(const Block<D>& block, const Cell<D>& cell, const Cell<D>& node, int nodes_per_cell) {
  Vector<D> x{};
  for (int d = 0; d < D; ++d) x[d] = node_position(block, d, cell[d], node[d], nodes_per_cell);
  return x;
}

template <int D>
Vector<D> cell_size(const Block<D>& block, const Cell<D>& cell) {
  Vector<D> size{};
  for (int d = 0; d < D; ++d) size[d] = block.width(d, cell[d]) * block.spacing[d];
  return size;
}

template <int D>
LevelRange range_in_cell(const Block<D>& block, const Level<D>& level, const Cell<D>& cell) {
  return level.around(node_position(block, cell, filled<D>(1), 2), 0.5 * norm(cell_size(block, cell)));
}

template <int D>
class CellNodes {
 public:
  static constexpr int subdivisions = D == 2 ? 8 : 4;  // 64 pieces leave errors far below the stencils' own
  static constexpr int count = D == 2 ? 81 : 125;
  using Marks = std::bitset<count>;

  static Cells<D> all() { return {{}, filled<D>(subdivisions + 1)}; }
  static Cells<D> on_side(int side) {
    return all().with(side / 2, side % 2 * subdivisions, side % 2 * subdivisions + 1);
  }

  // `grain` is that of the level in the cell.
  CellNodes(const Block<D>& block, const HiddenWalls<D>& walls, const Cell<D>& cell, double grain)
      : walls_(walls), step_((1.0 / subdivisions) * cell_size(block, cell)), is_coarse_(2 * largest(step_) > grain) {
    for (int d = 0; d < D; ++d) {
      for (int n = 0; n <= subdivisions; ++n) places_[d][n] = node_position(block, d, cell[d], n, subdivisions);
    }
    visit_cells(all(), [&](const Cell<D>& node) {
      const Index n = all().number(node);
      levels_[n] = walls.level()(position(node));
      is_open_[n] = levels_[n] < 0;
    });
    hides_wall_ = is_coarse_ && has_wall_on_an_edge();
  }

  // Fills the other pieces.
  CellNodes largest_piece() const {
    CellNodes result = *this;
    Marks left = is_open_;
    Marks kept = hides_wall_ || !is_open_.all() ? Marks() : is_open_;
    for (int n = 0; left.count() > kept.count(); ++n) {
      if (!left[n]) continue;
      const Marks piece = piece_around(all().cell(n));
      if (piece.count() > kept.count()) kept = piece;
      left &= ~piece;
    }
    const Marks others = is_open_ & ~kept;
    for (int n = 0; n < count && others.any(); ++n) {
      if (others[n]) result.fill(all().cell(n));
    }
    return result;
  }

  bool is_open(const Cell<D>& node) const { return is_open_[all().number(node)]; }
  double level(const Cell<D>& node) const { return levels_[all().number(node)]; }

  // The nodes that were open, and have been given up.
  const Marks& filled_nodes() const { return filled_; }

  // Turning the sign leaves the surface within the wall.
  void fill(const Cell<D>& node) {
    const Index n = all().number(node);
    levels_[n] = std::abs(levels_[n]);
    filled_[n] = filled_[n] || is_open_[n];
    is_open_[n] = false;
  }

 private:
  Vector<D> position(const Cell<D>& node) const {
    Vector<D> x{};
    for (int d = 0; d < D; ++d) x[d] = places_[d][node[d]];
    return x;
  }

  bool has_wall_above(const Cell<D>& node, int axis) const {
    return walls_.between(position(node), moved(position(node), axis, step_[axis])).has_value();
  }

  // A wall that crosses the edges at nodes may still pass between those inside. The level then has a ridge there.
  bool is_cut_above(const Cell<D>& node, int axis) const {
    const auto falls_from = [&](int place, int step) {
      const Cell<D> beyond = moved(node, axis, place + step);
      return !all().contains(beyond) || level(beyond) <= level(moved(node, axis, place));
    };
    return (hides_wall_ || (is_coarse_ && falls_from(0, -1) && falls_from(1, 1))) && has_wall_above(node, axis);
  }

  // A wall that divides the cell crosses one of its edges.
  bool has_wall_on_an_edge() const {
    bool found = false;
    for (int d = 0; d < D; ++d) {
      visit_cells(Cells<D>{{}, filled<D>(2)}.with(d, 0, subdivisions), [&](Cell<D> node) {
        for (int e = 0; e < D; ++e) node[e] *= e == d ? 1 : subdivisions;
        found = found || (is_open(node) && is_open(moved(node, d, 1)) && has_wall_above(node, d));
      });
    }
    return found;
  }

  Marks piece_around(const Cell<D>& start) const {
    Marks piece;
    std::array<Cell<D>, count> front{start};
    piece.set(all().number(start));
    for (int waiting = 1; waiting > 0;) {
      const Cell<D> node = front[--waiting];
      for (int side = 0; side < 2 * D; ++side) {
        const Cell<D> next = moved(node, side / 2, 2 * (side % 2) - 1);
        if (!all().contains(next) || piece[all().number(next)] || !is_open(next)) continue;
        if (is_cut_above(side % 2 == 0 ? next : node, side / 2)) continue;
        piece.set(all().number(next));
        front[waiting++] = next;
      }
    }
    return piece;
  }

  const HiddenWalls<D>& walls_;
  Vector<D> step_;
  bool is_coarse_;  // whether a wall could pass between two nodes
  Array<std::array<double, subdivisions + 1>, D> places_{};
  std::array<double, count> levels_{};
  Marks is_open_, filled_;
  bool hides_wall_ = false;  // on an edge
};

}  // namespace meniscus::detail
