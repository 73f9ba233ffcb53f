// The solids' level on a fine lattice in one cell. Manual, "Thin walls".
//
// A cell has one pressure, so it cannot hold fluid on both sides of a wall. Where a wall divides it, the
// largest piece decides which side the cell belongs to.
#pragma once

#include <array>
#include <bitset>
#include <meniscus/geometry/level.hpp>
#include <meniscus/mesh/block.hpp>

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
      : step_((1.0 / subdivisions) * cell_size(block, cell)) {
    for (int d = 0; d < D; ++d) {
      for (int n = 0; n <= subdivisions; ++n) places_[d][n] = node_position(block, d, cell[d], n, subdivisions);
    }
    Index n = 0;
    visit_cells(all(), [&](const Cell<D>& node) {
      levels_[n] = walls.level()(position(node));
      is_open_[n] = levels_[n] < 0;
      ++n;
    });
    const bool is_coarse = 2 * largest(step_) > grain;  // a wall could then pass between two nodes
    const bool hides_wall = is_coarse && has_wall_on_an_edge(walls);
    for (int d = 0; d < D; ++d) {
      links_[d] = is_open_ & is_open_ >> stride(d) & below_top(d);
      if (hides_wall || (is_coarse && !is_open_.all())) cut_links(walls, d, /*only_at_ridges=*/!hides_wall);
    }
  }

  // Fills the other pieces.
  CellNodes largest_piece() const {
    CellNodes result = *this;
    Marks left = is_open_;
    Marks kept;
    for (int n = 0; left.count() > kept.count(); ++n) {
      while (!left[n]) ++n;
      const Marks piece = piece_around(n);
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
  double level(Index number) const { return levels_[number]; }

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

  static Index stride(int axis) { return all().number(moved(Cell<D>{}, axis, 1)); }

  static const Marks& below_top(int axis) {
    static const Array<Marks, D> marks = [] {
      Array<Marks, D> result{};
      for (int d = 0; d < D; ++d)
        visit_cells(all().with(d, 0, subdivisions), [&](const Cell<D>& node) { result[d].set(all().number(node)); });
      return result;
    }();
    return marks[axis];
  }

  bool has_wall_above(const HiddenWalls<D>& walls, const Cell<D>& node, int axis) const {
    return walls.between(position(node), moved(position(node), axis, step_[axis])).has_value();
  }

  // A wall that divides the cell crosses one of its edges.
  bool has_wall_on_an_edge(const HiddenWalls<D>& walls) const {
    bool found = false;
    for (int d = 0; d < D; ++d) {
      visit_cells(Cells<D>{{}, filled<D>(2)}.with(d, 0, subdivisions), [&](Cell<D> node) {
        for (int e = 0; e < D; ++e) node[e] *= e == d ? 1 : subdivisions;
        found = found || (is_open(node) && is_open(moved(node, d, 1)) && has_wall_above(walls, node, d));
      });
    }
    return found;
  }

  // A wall that crosses the edges at nodes may still pass between those inside. The level then has a ridge there.
  void cut_links(const HiddenWalls<D>& walls, int axis, bool only_at_ridges) {
    const Index s = stride(axis);
    Index n = -1;
    visit_cells(all(), [&](const Cell<D>& node) {
      if (!links_[axis][++n]) return;
      const bool is_ridge = (node[axis] == 0 || levels_[n - s] <= levels_[n]) &&
                            (node[axis] + 1 == subdivisions || levels_[n + 2 * s] <= levels_[n + s]);
      if ((is_ridge || !only_at_ridges) && has_wall_above(walls, node, axis)) links_[axis].reset(n);
    });
  }

  Marks piece_around(int start) const {
    Marks piece;
    piece.set(start);
    for (Marks before; piece != before;) {
      before = piece;
      for (int d = 0; d < D; ++d) piece |= (piece & links_[d]) << stride(d) | (piece >> stride(d) & links_[d]);
    }
    return piece;
  }

  Vector<D> step_;
  Array<std::array<double, subdivisions + 1>, D> places_{};
  std::array<double, count> levels_{};
  Marks is_open_, filled_;
  Array<Marks, D> links_{};  // whether the fluid leads from a node to the next one along each axis
};

}  // namespace meniscus::detail
