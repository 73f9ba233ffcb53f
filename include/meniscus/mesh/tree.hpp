// Which cells of each level exist. Level 0 is the finest, and the top one covers the whole grid. The others consist of
// boxes of 8 cells a side. A box lies over an octant of the next level: 4 cells a side, with the box's own numbers.
// Every rank has the whole tree.
#pragma once

#include <meniscus/mesh/bricks.hpp>
#include <meniscus/mesh/side_zone.hpp>

namespace meniscus::detail {

inline constexpr int box_shift = 3, octant_shift = 2;

template <int D>
class Tree {
 public:
  // Only the top level, for one rank.
  MENISCUS_SET_UP explicit Tree(const Block<D>& finest) : whole_(finest.whole_grid()) {
    // Fewer cells than these would save no time, and would not show how the flow bends.
    constexpr int fewest_across = 8, few = D == 2 ? 256 : 4096;
    for (int d = 0; d < D; ++d) {
      is_periodic_[d] = finest.is_periodic(d);
      cuts[d] = {0, whole_.upper[d]};
    }
    for (int side = 0; side < 2 * D; ++side) {
      if (finest.sides[side].is_plain_outflow())
        outflow_zones_[side] = SideZone<D>::of_whole_grid(finest, side, SideZone<D>::depth);
    }
    const auto narrowest = [](const Cells<D>& cells) {
      return *std::min_element(cells.upper.begin(), cells.upper.end());
    };
    while (cells(top()).count() > few && narrowest(cells(top() + 1)) >= fewest_across) boxes_.emplace_back();
    fill(top());
  }

  int top() const { return static_cast<int>(boxes_.size()) - 1; }

  // Cuts between ranks lie at multiples of this, so that each box is one rank's.
  int cut_spacing() const { return 1 << (top() + octant_shift); }

  // These count in the level's whole grid.
  Cells<D> cells(int level) const { return coarser(whole_, level); }
  Cells<D> cells_of(int level, const Cell<D>& box) const {
    return finer(one_cell(box), box_shift).within(cells(level));
  }
  Cells<D> all_boxes(int level) const { return coarser(whole_, level + box_shift); }

  // These need a closed tree. The boxes come x fastest.
  template <class Visit>
  void visit_boxes(int level, const Visit& visit) const {
    for (const Index box : boxes_[level]) visit(cell_at<D>(box));
  }

  Index box_count(int level) const { return static_cast<Index>(boxes_[level].size()); }

  bool has(int level, const Cell<D>& box) const {
    return std::binary_search(boxes_[level].begin(), boxes_[level].end(), index_of(box));
  }

  bool holds(const Tree& other) const {
    return std::equal(boxes_.begin(), boxes_.end(), other.boxes_.begin(), [](const auto& mine, const auto& theirs) {
      return std::includes(mine.begin(), mine.end(), theirs.begin(), theirs.end());
    });
  }

  // Whether that side is an outflow with coarse cells in its zone.
  bool has_coarse_outflow(int side) const {
    const Cells<D> boxes = coarser(outflow_zones_[side], box_shift);
    Index n = 0;
    while (n < boxes.count() && has(0, boxes.cell(n))) ++n;
    return outflow_zones_[side].count() > 0 && n < boxes.count();
  }

  // The level of the leaf that holds a finest cell. A leaf is a cell that no finer ones cover.
  int level_at(const Cell<D>& cell) const {
    int level = 0;
    while (!has(level, coarser(one_cell(cell), level + box_shift).lower)) ++level;
    return level;
  }

  // visit(its first finest cell, its number of cells) for each octant of leaves
  template <class Visit>
  void visit_leaf_octants(const Visit& visit) const {
    for (int level = 0; level <= top(); ++level) {
      visit_boxes(level, [&](const Cell<D>& box) {
        visit_cells(coarser(cells_of(level, box), octant_shift), [&](const Cell<D>& octant) {
          const Cells<D> own = finer(one_cell(octant), octant_shift).within(cells(level));
          if (level == 0 || !has(level - 1, octant)) visit(finer(own, level).lower, own.count());
        });
      });
    }
  }

  Index leaf_count() const {
    Index count = 0;
    for (int level = 0; level <= top(); ++level) {
      visit_boxes(level, [&](const Cell<D>& box) {
        count += cells_of(level, box).count() - (level < top() ? coarser(cells_of(level, box), 1).count() : 0);
      });
    }
    return count;
  }

  // These leave it open.
  void add(int level, const Cell<D>& box) {
    if (boxes_[level].empty() || boxes_[level].back() != index_of(box)) boxes_[level].push_back(index_of(box));
  }

  void add_cells(int level, const Cells<D>& wanted) {
    visit_cells(coarser(wanted.within(cells(level)), box_shift), [&](const Cell<D>& box) { add(level, box); });
  }

  void fill(int level) { add_cells(level, cells(level)); }

  void set_top(int level) {
    boxes_.resize(level + 1);
    fill(level);
  }

  // What any rank has added.
  void share(const Communicator& world) {
    constexpr int most_levels = 16;
    if (world.size() == 1) return;
    std::vector<Index> own;
    close();
    for (int level = 0; level < top(); ++level) {
      for (const Index box : boxes_[level]) own.push_back(box * most_levels + level);
    }
    for (const Index entry : world.gather(own)) boxes_[entry % most_levels].push_back(entry / most_levels);
  }

  void add(const Tree& other) {
    for (int level = 0; level < min(top(), other.top() + 1); ++level)
      boxes_[level].insert(boxes_[level].end(), other.boxes_[level].begin(), other.boxes_[level].end());
  }

  // The finest cells within an ellipsoid around any of `middle`. Its half axes are in cells.
  void add_near(const Cells<D>& middle, const Vector<D>& reach) {
    Cells<D> periods{};
    Cell<D> depth{};
    for (int d = 0; d < D; ++d) {
      depth[d] = static_cast<int>(min<double>(reach[d], whole_.upper[d]));
      periods = periods.with(d, -int{is_periodic_[d] && middle.upper[d] + depth[d] > whole_.upper[d]},
                             1 + int{is_periodic_[d] && middle.lower[d] < depth[d]});
    }
    visit_cells(periods, [&](Cell<D> shift) {
      for (int d = 0; d < D; ++d) shift[d] *= whole_.upper[d];
      const Cells<D> image = middle.shifted(shift);
      visit_cells(coarser(image.grown(depth).within(whole_), box_shift), [&](const Cell<D>& box) {
        const Cells<D> own = finer(one_cell(box), box_shift);
        double distance = 0;
        for (int d = 0; d < D; ++d) {
          const int gap = max(own.lower[d] - image.upper[d], image.lower[d] - own.upper[d]) + 1;
          distance += square(max(gap, 0) / reach[d]);
        }
        if (distance <= 1) add(0, box);
      });
    });
  }

  // The same around parts of the interface. An outflow lets one pass only with the finest cells in all its zone.
  void add_interface(const Cells<D>& middle, const Vector<D>& reach) {
    add_near(middle, reach);
    for (int side = 0; side < 2 * D; ++side) {
      const Cells<D>& zone = outflow_zones_[side];
      const int axis = side / 2;
      const int gap = side % 2 == 0 ? middle.lower[axis] - zone.upper[axis] : zone.lower[axis] - middle.upper[axis];
      if (zone.count() > 0 && gap < reach[axis] && !std::exchange(has_added_zone_[side], true)) add_cells(0, zone);
    }
  }

  // Adds what the levels need of each other. Two cells of its own level surround every covered cell, so that no ghost
  // depends on another. Both sides of a cut, or of a period's end, get the same boxes, so that no junction lies there.
  [[gnu::noinline]] Tree& close() {
    for (int level = 0; level <= top(); ++level) {
      sort(level);
      for (Index before = -1; level < top() && std::exchange(before, box_count(level)) != box_count(level);) {
        for (int d = 0; d < D; ++d) mirror(level, d);
      }
      if (level + 1 >= top()) continue;
      visit_boxes(level, [&](const Cell<D>& box) {
        add_cells(level + 1, finer(one_cell(box), octant_shift).grown(filled<D>(2)));
      });
    }
    return *this;
  }

  BlockStarts<D> cuts;

 private:
  void sort(int level) {
    std::sort(boxes_[level].begin(), boxes_[level].end());
    boxes_[level].erase(std::unique(boxes_[level].begin(), boxes_[level].end()), boxes_[level].end());
  }

  void mirror(int level, int axis) {
    const auto copy = [&](int from, int to) {
      const Index count = box_count(level);
      for (Index n = 0; n < count; ++n) {
        const Cell<D> box = cell_at<D>(boxes_[level][n]);
        if (box[axis] == from) add(level, moved(box, axis, to - from));
      }
      if (box_count(level) > count) sort(level);
    };
    // The ghosts of the last box but one would reach the end of a period through a thin last one.
    const int last = all_boxes(level).upper[axis] - 1;
    const bool is_thin = is_periodic_[axis] && cells(level).upper[axis] - (last << box_shift) <= brick_extent<D>(0);
    for (std::size_t n = 1; n + 1 < cuts[axis].size(); ++n) {
      const int above = cuts[axis][n] >> (level + box_shift);
      copy(above, above - 1);
      copy(above - 1, above);
    }
    if (is_thin) copy(last - 1, last);
    if (is_periodic_[axis]) {
      copy(last, 0);
      copy(0, last);
    }
  }

  Cells<D> whole_;
  Array<bool, D> is_periodic_{};
  Array<Cells<D>, 2 * D> outflow_zones_{};
  Array<bool, 2 * D> has_added_zone_{};
  std::vector<std::vector<Index>> boxes_{1};
};

}  // namespace meniscus::detail
