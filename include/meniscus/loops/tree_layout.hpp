// Lists what the loops of a storage need, once its bricks are those of a tree.
#pragma once

#include <meniscus/fields/metric.hpp>
#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

template <int D, class Space>
class TreeLayout {
 public:
  using LevelBricks = std::vector<std::vector<TreeBrick<D>>>;
  using IsCut = FunctionRef<bool(int, const Cell<D>&, bool)>;

  // is_cut(level, brick, counts_nearness) tells which bricks need the metric.
  [[gnu::noinline]] TreeLayout(Storage<D, Space>& storage, const Tree<D>& tree, const LevelBricks& bricks,
                               const Metric<D>& host_metric, IsCut is_cut)
      : storage_(storage), levels_(storage.levels), addresses_(storage.bricks.shape.on_host), metric_(host_metric) {
    storage.roles.assign(1, Role::leaf);
    storage.linked_leaves.clear();
    for (const auto& of_level : bricks) {
      for (const TreeBrick<D>& brick : of_level) storage.roles.push_back(brick.role);
    }
    for (BrickSet<D>* set : {&storage.tiles.active, &storage.junctions.fine_faces, &storage.junctions.coarse_faces})
      set->of_axes.resize(D);
    for (auto& group : groups_) group.resize(tree.top());
    for (int level = 0; level <= tree.top(); ++level) list_level(level, bricks[level], is_cut);
    storage.junctions.assign(groups_);
    storage.halo = {levels_, addresses_, storage.tiles.stored};
    list_ghosts(tree, bricks);
  }

  // A device finds the lanes of a set by its marks, which these hold.
  std::vector<Field<Space, unsigned>> mark_sets() const {
    std::vector<Field<Space, unsigned>> all;
    for (BrickSet<D>* set : sets()) {
      if (runs_in_vectors<Space>) break;
      std::vector<unsigned> marks(storage_.roles.size());
      for (const BrickList<D>& list : set->levels)
        list.visit(list.bounds(),
                   [&](const Cell<D>& brick, const auto& member) { marks[number(brick)] = member.lanes; });
      set->marks = all.emplace_back("meniscus::marks", marks).span();
    }
    return all;
  }

 private:
  Index number(const Cell<D>& brick) const { return storage_.bricks.slot(brick) / brick_lanes; }

  std::vector<BrickSet<D>*> sets() const {
    std::vector all{&storage_.tiles.active, &storage_.tiles.stored, &storage_.existing, &storage_.inner};
    for (BrickSet<D>* set :
         {&storage_.tiles.active, &storage_.junctions.fine_faces, &storage_.junctions.coarse_faces}) {
      for (BrickSet<D>& across : set->of_axes) all.push_back(&across);
    }
    return all;
  }

  // If a junction lies below the brick along the axis, the role of its other side than the leaf's.
  std::optional<Role> junction_below(int level, const Cell<D>& brick, int axis) const {
    const Cells<D> interior = levels_[level].layout.interior();
    const int first = brick[axis] * brick_extent<D>(axis);
    if (first <= interior.lower[axis] || first >= interior.upper[axis]) return std::nullopt;
    const Index own = number(brick), below = number(moved(brick, axis, -1));
    const Role lower = storage_.roles[below], upper = storage_.roles[own];
    if (own == 0 || below == 0 || (lower == Role::leaf) == (upper == Role::leaf)) return std::nullopt;
    return max(lower, upper);
  }

  void list_level(int level, const std::vector<TreeBrick<D>>& bricks, IsCut is_cut) {
    Cells<D> bounds{};
    for (const TreeBrick<D>& own : bricks) bounds = joined(bounds, one_cell(own.brick));
    for (BrickSet<D>* set : sets()) {
      set->levels.resize(levels_.count());
      set->levels[level].open(bounds);
    }
    Tiles<D, Space>& tiles = storage_.tiles;
    for (const auto& [brick, role] : bricks) {
      const bool needs_metric = is_cut(level, brick, /*counts_nearness=*/false);
      tiles.stored.levels[level].add(brick, all_lanes, is_cut(level, brick, /*counts_nearness=*/true));
      if (role != Role::ghost) storage_.existing.levels[level].add(brick, all_lanes, needs_metric);
      if (role == Role::leaf) tiles.active.levels[level].add(brick, all_lanes, needs_metric);
      if (role == Role::leaf && runs_in_vectors<Space>) link(level, brick);
      unsigned inner = all_lanes;
      for (int d = 0; d < D; ++d) {
        const unsigned lowest = layers_of_brick<D>(d, 0, 1);
        const std::optional<Role> other = junction_below(level, brick, d);
        if (role == Role::leaf || other)
          tiles.active.of_axes[d].levels[level].add(brick, role == Role::leaf ? all_lanes : lowest, needs_metric);
        if (level == 0 && role == Role::leaf && junction_below(level, moved(brick, d, 1), d))
          inner &= ~layers_of_brick<D>(d, brick_extent<D>(d) - 1, brick_extent<D>(d));
        if (!other) continue;
        inner &= ~lowest;
        BrickSet<D>& faces = other == Role::ghost ? storage_.junctions.fine_faces : storage_.junctions.coarse_faces;
        faces.of_axes[d].levels[level].add(brick, lowest, needs_metric);
        if (other == Role::ghost) continue;
        visit_lanes(
            brick, lowest & lanes_within(brick, levels_[level].layout.interior()),
            [&, is_above = role == Role::covered](const Cell<D>& face) { add_junction(level, face, d, is_above); });
      }
      if (level == 0 && role == Role::leaf && inner != 0) storage_.inner.levels[0].add(brick, inner, needs_metric);
    }
    for (BrickSet<D>* set : sets()) set->levels[level].close();
  }

  void link(int level, const Cell<D>& brick) const {
    LinkedBrick<D> linked{storage_.bricks.slot(brick), {}, lanes_within(brick, levels_[level].layout.interior())};
    for (int side = 0; side < 2 * D; ++side)
      linked.neighbours[side] = storage_.bricks.slot(moved(brick, side / 2, 2 * (side % 2) - 1));
    if (linked.lanes != 0) storage_.linked_leaves.push_back(linked);
  }

  // `is_above` says that the fine cells lie above the coarse face.
  void add_junction(int level, const Cell<D>& face, int axis, bool is_above) {
    const Block<D>&block = levels_[level], &fine_block = levels_[level - 1];
    const Cell<D> fine_face = levels_.first_child(level, face);
    const Cell<D> coarse = moved(face, axis, -int{is_above}), fine = moved(fine_face, axis, -int{!is_above});
    const auto slot = [&](const Cell<D>& cell) { return static_cast<Slot>(addresses_.of_stored(cell)); };
    Junction<D> junction{slot(coarse), slot(fine), slot(face), slot(fine_face), {}, 0, 0, 0};
    const float* const areas = metric_.tables.areas[axis] + metric_.addresses.of_stored(fine_face);
    const auto lanes = junction_lanes<D>(axis);
    double sum = 0;
    const unsigned in_grid = lanes_within(brick_of(fine), fine_block.layout.interior()) >> lane_of(fine);
    for (int k = 0; k < Junction<D>::parts; ++k)
      sum += junction.areas[k] = (in_grid >> lanes[k] & 1) != 0 ? areas[lanes[k]] : 0;
    junction.inverse_area = static_cast<float>(1 / sum);
    junction.inverse_distance =
        static_cast<float>(2 / (block.width(axis, coarse[axis]) + fine_block.width(axis, fine[axis])));
    junction.coarse_area = metric_.tables.areas[axis][metric_.addresses.of_stored(face)];
    groups_[2 * axis + int{is_above}][level - 1].push_back(junction);
  }

  void list_ghosts(const Tree<D>& tree, const LevelBricks& bricks) const {
    std::vector<std::uint16_t> beside_junction(storage_.roles.size());
    std::vector<Family<D>> covered;
    std::vector<SlopedFamily<D>> around;
    for (int level = 1; level <= tree.top(); ++level) {
      const auto cells_under = [&](const Cell<D>& box) {
        return levels_[level].local(coarser(tree.cells_of(level - 1, box), 1));
      };
      const auto mark = [&](const Cells<D>& cells, const Cells<D>& beside) {
        const Cells<D> near = cells.within(beside.grown(filled<D>(1))).within(levels_[level].layout.interior());
        visit_cells(bricks_over(near),
                    [&](const Cell<D>& brick) { beside_junction[number(brick)] |= lanes_within(brick, near); });
      };
      tree.visit_boxes(level - 1, [&](const Cell<D>& box) {
        visit_missing_neighbours(tree, level - 1, box, [&](const Cell<D>& other) {
          mark(cells_under(box), cells_under(other));
          mark(cells_under(other), cells_under(box));
        });
      });
      const FamilyTree<D> families(levels_, level, addresses_);
      for (const TreeBrick<D>& own : bricks[level]) {
        visit_lanes(own.brick, beside_junction[number(own.brick)], [&](const Cell<D>& cell) {
          own.role == Role::covered ? covered.push_back(families.family(cell))
                                    : around.push_back(families.sloped_family(cell));
        });
      }
    }
    storage_.halo.between_levels = {{"meniscus::families", covered}, {"meniscus::families", around}};
  }

  Storage<D, Space>& storage_;
  const GridLevels<D>& levels_;
  Addresses addresses_;
  const Metric<D>& metric_;
  typename Junctions<D, Space>::Groups groups_;
};

}  // namespace meniscus::detail
