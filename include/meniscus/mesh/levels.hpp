// The levels of a grid, each a block of its own. A level joins the cells of the one before in pairs, and an odd last
// cell stays alone. The blocks number their cells one after another along the last axis. So all levels share one
// directory and one set of fields, and differ only in their metric. A uniform grid has one level.
#pragma once

#include <deque>
#include <meniscus/mesh/tree.hpp>

namespace meniscus::detail {

template <int D>
class GridLevels {
 public:
  explicit GridLevels(const Block<D>& finest) : blocks_{&finest} {}

  MENISCUS_SET_UP void add_levels_up_to(int top) {
    const Block<D>& finest = *blocks_[0];
    for (int level = 1; level <= top; ++level) {
      Array<Axis, D> axes;
      BlockStarts<D> starts;
      for (int d = 0; d < D; ++d) {
        std::vector<double> widths;
        for (int left = finest.global_cells[d]; left > 0; left -= 1 << level) widths.push_back(min(left, 1 << level));
        axes[d] = Axis(finest.spacing[d], widths);
        for (const int start : finest.starts[d]) starts[d].push_back((start + (1 << level) - 1) >> level);
      }
      const int first = (blocks_.back()->layout.interior().upper[D - 1] + 2 * gap) & -(1 << box_shift);
      blocks_.push_back(&coarser_.emplace_back(finest, axes, starts, moved(Cell<D>{}, D - 1, first)));
    }
  }

  int count() const { return static_cast<int>(blocks_.size()); }
  const Block<D>& operator[](int level) const { return *blocks_[level]; }

  int level_of(const Cell<D>& cell) const {
    int level = count() - 1;
    while (level > 0 && cell[D - 1] < blocks_[level]->layout.first[D - 1] - gap / 2) --level;
    return level;
  }

  const Block<D>& block_of(const Cell<D>& cell) const { return *blocks_[level_of(cell)]; }

  Cell<D> first_child(int level, const Cell<D>& cell) const {
    return 2 * (cell + blocks_[level]->offset) - blocks_[level - 1]->offset;
  }

  // The cell of a coarser level that holds this one.
  Cell<D> ancestor(int level, const Cell<D>& cell, int coarse_level) const {
    return coarser(one_cell(cell + blocks_[level]->offset), coarse_level - level).lower - blocks_[coarse_level]->offset;
  }

  // The least range that holds them all, with their ghosts.
  Cells<D> extent() const { return joined(blocks_[0]->layout.with_ghosts(), blocks_.back()->layout.with_ghosts()); }

 private:
  static constexpr int gap = 16;  // holds the bricks of two blocks' ghosts

  std::vector<const Block<D>*> blocks_;
  std::deque<Block<D>> coarser_;
};

// Finds, for a level's face on a side, the first and the last of the finest faces that it covers. It gives their
// numbers among this rank's.
template <int D>
struct FinestFaces {
  Cells<D> faces;
  Cell<D> offset, finest_offset;
  int level;

  static FinestFaces of(const GridLevels<D>& levels, int level, int side) {
    return {levels[0].side_faces(side), levels[level].offset, levels[0].offset, level};
  }

  MENISCUS_FORMULA Index first(Index face) const { return number(face, 0); }
  MENISCUS_FORMULA Index last(Index face) const { return number(face, (1 << level) - 1); }

  MENISCUS_FORMULA Index number(Index face, int further) const {
    Cell<D> cell = cell_at<D>(face);
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d)
      cell[d] = min(((cell[d] + offset[d]) << level) - finest_offset[d] + further, faces.upper[d] - 1);
    return faces.number(cell);
  }
};

// What all cells of a brick are. A ghost stands for a part of a coarser leaf. Bricks beyond a block have the role of
// the nearest one within it.
enum class Role : std::uint8_t { leaf, covered, ghost };

template <int D>
struct TreeBrick {
  Cell<D> brick;
  Role role;
};

// visit(a box's neighbour that does not exist), across its edges and corners too
template <int D, class Visit>
void visit_missing_neighbours(const Tree<D>& tree, int level, const Cell<D>& box, const Visit& visit) {
  visit_cells(one_cell(box).grown(filled<D>(1)).within(tree.all_boxes(level)), [&](const Cell<D>& other) {
    if (!tree.has(level, other)) visit(other);
  });
}

// Those of one level, x fastest.
template <int D>
[[gnu::noinline]] std::vector<TreeBrick<D>> bricks_of_tree(const Tree<D>& tree, int level, const Block<D>& block) {
  const Cells<D> interior = block.layout.interior(), with_ghosts = block.layout.with_ghosts();
  constexpr int roles = 4;
  const Cells<D> all = bricks_over(with_ghosts);
  std::vector<Index> keys;
  const auto add = [&](const Cells<D>& of_whole_grid, Role role) {
    Cells<D> cells = block.local(of_whole_grid).within(interior);
    if (cells.count() == 0) return;
    for (int d = 0; d < D; ++d) {
      if (cells.lower[d] == interior.lower[d]) cells.lower[d] = with_ghosts.lower[d];
      if (cells.upper[d] == interior.upper[d]) cells.upper[d] = with_ghosts.upper[d];
    }
    visit_cells(bricks_over(cells),
                [&](const Cell<D>& brick) { keys.push_back(roles * all.number(brick) + static_cast<int>(role)); });
  };
  tree.visit_boxes(level, [&](const Cell<D>& box) {
    const Cells<D> cells = tree.cells_of(level, box);
    if (block.local(cells).within(interior).count() == 0) return;
    visit_cells(coarser(cells, octant_shift), [&](const Cell<D>& octant) {
      add(finer(one_cell(octant), octant_shift), level > 0 && tree.has(level - 1, octant) ? Role::covered : Role::leaf);
    });
    visit_missing_neighbours(tree, level, box, [&](const Cell<D>& other) {
      add(tree.cells_of(level, other).within(cells.grown(filled<D>(ghosts_beyond_sides))), Role::ghost);
    });
  });
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  std::vector<TreeBrick<D>> bricks;
  bricks.reserve(keys.size());
  for (const Index key : keys) bricks.push_back({all.cell(key / roles), static_cast<Role>(key % roles)});
  return bricks;
}

}  // namespace meniscus::detail
