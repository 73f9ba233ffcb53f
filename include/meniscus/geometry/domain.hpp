// The space that the fluids fill: a block of the grid, its loops and halos, and the solids in it.
#pragma once

#include <meniscus/fields/coordinates.hpp>
#include <meniscus/geometry/level_metric.hpp>
#include <meniscus/geometry/level_plan.hpp>
#include <meniscus/geometry/roughness.hpp>
#include <meniscus/loops/tree_layout.hpp>

namespace meniscus::detail {

inline constexpr const char* solids_fill_the_domain =
    "the solids fill the whole domain. A formula is positive inside the solid; an image's `pore` is the open value.";

template <int D, class Space>
class Domain : public Storage<D, Space> {
 public:
  using Storage<D, Space>::block, Storage<D, Space>::layout, Storage<D, Space>::levels, Storage<D, Space>::bricks,
      Storage<D, Space>::tiles;

  // Without a plan, the grid is uniform.
  MENISCUS_SET_UP Domain(const Grid<D, Space>& grid, const Boundaries<D>& sides, const Solids<D>& solids,
                         bool is_double, std::optional<LevelPlan<D>> plan = {})
      : Storage<D, Space>(is_double, grid, sides, plan ? plan->first.cuts : BlockStarts<D>{}) {
    has_solids = !solids.empty();
    has_walls = has_solids || has_wetted_side(block);
    std::optional<MetricSource<D>> source = measure(solids, plan ? &plan->fixed : nullptr);
    plan ? add_levels(*plan, std::move(source)) : set_metric(std::move(source));
    coordinates_.emplace(levels);
    this->halo.forget_lists();  // they hold the walls' slip
  }

  // A coarser one for the solve, which then calls store_cells() and set_metric(). It takes what a Block does.
  MENISCUS_SET_UP Domain(const Domain& fine, const Array<Axis, D>& axes, const BlockStarts<D>& starts)
      : Storage<D, Space>(fine.is_double(), fine.block, axes, starts), has_solids(fine.has_solids) {}

  // Of a uniform grid. Without a source, all cells are whole.
  MENISCUS_SET_UP void set_metric(std::optional<MetricSource<D>> source) {
    const std::vector<BrickKind> kinds = source ? sort_bricks(*this, *source) : std::vector<BrickKind>();
    keep_metric(std::move(source));
    metric_directory_ =
        bricks.make_directory([&](const Cell<D>& brick) { return tables_.slot_of(bricks.slot(brick)); });
    point_at_metric();
    for (BrickSet<D>* set : {&tiles.active, &tiles.stored}) {
      this->list_bricks(*set, [&](const Cell<D>& brick) {
        return !is_uniform && needs_metric(kinds[bricks.slot(brick) / brick_lanes], set == &tiles.stored);
      });
    }
    tiles.lay_out(bricks.shape, metric.addresses);
    mark_pins();
  }

  // Stores the cells of a closed tree. The fields' values do not move with them. So this returns where each brick
  // was before, which is zero for a new one.
  [[gnu::noinline]] std::vector<Slot> set_tree(const Tree<D>& next) {
    typename TreeLayout<D, Space>::LevelBricks listed;
    std::vector<Cell<D>> places;
    std::vector<Slot> earlier{0};
    std::vector<BrickList<D>> with_solids(levels.count());
    for (int level = 0; level < levels.count(); ++level) {
      std::vector<TreeBrick<D>>& own = listed.emplace_back();
      const bool is_shared = block.world.size() > 1;
      with_solids[level].open(is_shared ? bricks_over(levels[level].layout.with_ghosts()) : Cells<D>{});
      for (const TreeBrick<D>& brick : bricks_of_tree(next, level, levels[level])) {
        if (is_shared) with_solids[level].add(brick.brick, all_lanes, /*is_cut=*/true);
        if (level_metric_.find(level, brick.brick).first == 0) continue;
        own.push_back(brick);
        places.push_back(brick.brick);
        earlier.push_back(bricks.slot(brick.brick));
      }
      with_solids[level].close();
    }
    bricks.replace(stored_places_, places);
    bricks.rewrite(metric_directory_, stored_places_, places, [&](const Cell<D>& brick) {
      return tables_.slot_of(level_metric_.find(levels.level_of(cell_in_brick(brick, 0)), brick).first);
    });
    stored_places_ = std::move(places);
    tree = next;
    for (int side = 0; side < 2 * D; ++side) is_coarse_outflow[side] = next.has_coarse_outflow(side);
    const auto is_cut = [&](int level, const Cell<D>& brick, bool counts_nearness) {
      return needs_metric(level_metric_.find(level, brick).second, counts_nearness) ||
             (block.is_connected() && lanes_within(brick, unshared_cells(levels[level])) != all_lanes);
    };
    marks_ = TreeLayout<D, Space>(*this, next, listed, host_metric, is_cut).mark_sets();
    this->halo.tree_bricks = std::move(with_solids);
    tiles.lay_out(bricks.shape, metric.addresses);
    mark_pins();
    return earlier;
  }

  // As label_regions() does, with the outlets for vents.
  MENISCUS_SET_UP HostValues<double> label_pores() const {
    if (!has_solids) return HostValues<double>(bricks.shape, has_outlet_face(block) ? vented : 0);
    return label_pores([&](int axis, const Cell<D>& face) { return host_metric.area(axis, index_of(face)) > 0; });
  }

  // Then call mark_pins().
  MENISCUS_SET_UP void find_pins(const HostValues<double>& labels, FunctionRef<bool(const Cell<D>&)> is_open) {
    bricks.visit_stored(layout.interior(), [&](const Cell<D>& cell) {
      const bool is_first = labels[cell] == static_cast<double>(block.whole_grid().number(cell + block.offset));
      if (is_first && is_open(cell)) pins_.push_back(cell);
    });
    sealed_regions = block.world.sum(static_cast<Index>(pins_.size()));
  }

  // The leaves in which the pressure's level is set: one in each sealed region.
  std::vector<Index> pinned_leaves() const {
    std::vector<Index> leaves;
    leaves.reserve(pins_.size());
    for (const Cell<D>& cell : pins_)
      leaves.push_back(index_of(levels.ancestor(0, cell, tree ? tree->level_at(cell + block.offset) : 0)));
    return leaves;
  }

  MENISCUS_SET_UP void mark_pins() {
    pinned = this->make_field("pinned", Use::sparse);
    set_to_one(pinned, pinned_leaves());
    zeros = this->make_field("zeros", Use::sparse);
  }

  // visit(cell, its volume in the metric's units) for the leaves that hold fluid, as visit_leaves() does.
  void visit_open_cells(FunctionRef<void(const Cell<D>&, double)> visit) const {
    this->visit_leaves([&](const Block<D>& /*own*/, const Cell<D>& cell) {
      const double volume = cell_volume(host_metric, index_of(cell));
      if (volume > 0) visit(cell, volume);
    });
  }

  // On all ranks.
  Index cells_in_use() const { return tree ? tree->leaf_count() : block.whole_grid().count(); }

  const Coordinates<D>& coordinates() const { return (*coordinates_)(); }

  // The rest take the finest cells.
  float solid_fraction(const Cell<D>& cell) const { return has_solids ? 1 - open_fractions_[cell] : 0; }

  // Of `cells`, x fastest.
  std::vector<double> solid_fractions(const Cells<D>& cells) const {
    std::vector<double> values(cells.count());
    if (!has_solids) return values;
    const Input open{const_cast<float*>(open_fractions_.values.data()), open_fractions_.addresses, false};
    copy_rows<Kokkos::DefaultHostExecutionSpace, float>(open, cells, values.data(), packed_strides(cells));
    for (double& value : values) value = 1 - static_cast<float>(value);
    return values;
  }

  // The least box around the cells that are mostly solid, in the whole grid's numbers. It is empty without any.
  MENISCUS_SET_UP Cells<D> box_around_solids() const {
    Array<double, 2 * D> reach = filled<2 * D>(-infinity);  // upwards and downwards along each axis
    visit_cells(layout.interior(), [&](const Cell<D>& cell) {
      if (solid_fraction(cell) < 0.5) return;
      for (int d = 0; d < D; ++d) {
        reach[d] = max<double>(reach[d], block.offset[d] + cell[d] + 1);
        reach[D + d] = max<double>(reach[D + d], -block.offset[d] - cell[d]);
      }
    });
    block.world.reduce(reach.begin(), 2 * D, MPI_MAX);
    Cells<D> box{};
    for (int d = 0; d < D && std::isfinite(reach[d]); ++d)
      box = box.with(d, -static_cast<int>(reach[D + d]), static_cast<int>(reach[d]));
    return box;
  }

  double h() const { return smallest(block.spacing); }

  Metric<D> metric{}, host_metric{};
  std::optional<Tree<D>> tree, fixed_cells;  // only with levels: the cells that exist, and those that do with any cuts
  Array<bool, 2 * D> is_coarse_outflow{};    // then one fluid fills that side
  BrickField<Space> zeros;                   // never written, so on a CPU it takes no memory
  BrickField<Space> pinned;                  // 1 in the pinned leaves
  bool is_uniform = true;                    // all cells are whole, and equal
  bool has_solids = false, has_walls = false, has_rough_walls = false, holds_lines = false;
  double curvature_of_lids = 0;
  double porosity = 1, vented_porosity = 0;
  Index sealed_regions = 0;
  Vector<2> uniform_inflows{};  // see close_dead_inflows

 private:
  // With levels, it returns the finest one's metric only if there are solids, and adds the cells near them to `fixed`.
  std::optional<MetricSource<D>> measure(const Solids<D>& solids, Tree<D>* fixed) {
    OpenSpace<D> space(block, solids, block.grown(block.connected_depth() + 1));
    if (has_solids) {
      measure_pores(space);
      has_rough_walls = are_rough(block, space);
      if (fixed != nullptr) add_cut_cells(space, *fixed);
    } else {
      const bool is_vented = has_outlet_face(block);
      uniform_inflows = close_dead_inflows(block, [&](Index /*cell*/) { return is_vented; }, space);
      vented_porosity = is_vented ? 1 : 0;
      sealed_regions = is_vented ? 0 : 1;
      if (!is_vented && block.whole_grid().number(block.offset) == 0) pins_.emplace_back();
      if (fixed != nullptr) return std::nullopt;
      this->store_cells({});
    }
    if (!has_walls && !block.is_axisymmetric && !block.is_graded && !block.has_lids()) return std::nullopt;
    return CutCellBuilder<D, Space>(*this, solids, space).build();
  }

  void add_levels(LevelPlan<D>& plan, std::optional<MetricSource<D>> of_solids) {
    of_solids ? level_metric_.add_level(*this, std::move(*of_solids)) : level_metric_.add_open_level(block);
    levels.add_levels_up_to(plan.first.top());
    for (int level = 1; level < levels.count(); ++level) level_metric_.add_open_level(levels[level]);
    bricks = Bricks<D, Space>(levels.extent());
    metric_directory_ = bricks.empty_directory();
    keep_metric(std::move(level_metric_.source));
    point_at_metric();
    fixed_cells = plan.fixed;
    plan.first.add(plan.fixed);
    set_tree(plan.first.close());
  }

  void measure_pores(OpenSpace<D>& space) {
    const auto is_open = [&](const Cell<D>& cell) { return space.volume(cell).fraction > 0; };
    this->store_cells(is_open);
    const HostValues<double> labels =
        label_pores([&](int axis, const Cell<D>& face) { return space.aperture(axis, face) > 0; });
    uniform_inflows = close_dead_inflows(block, [&](Index cell) { return labels[cell] == vented; }, space);
    find_pins(labels, is_open);
    open_fractions_ = HostValues<float>(bricks.shape);
    Array<double, 3> totals{};
    visit_cells(layout.interior(), [&](const Cell<D>& cell) {
      const float open = space.volume(cell).fraction;
      totals = totals + block.whole_volume(cell) * Array<double, 3>{1, open, labels[cell] == vented ? open : 0};
      open_fractions_.set(cell, open);
    });
    const auto [all, open, with_outlet] = block.world.sum(totals).entries;
    require(open > 0, solids_fill_the_domain);
    porosity = open / all;
    vented_porosity = with_outlet / all;
  }

  // The plan has not seen a wall that lies between the centres.
  void add_cut_cells(const OpenSpace<D>& space, Tree<D>& fixed) const {
    visit_cells(coarser(layout.interior(), octant_shift), [&](const Cell<D>& octant) {
      const Cells<D> cells = finer(one_cell(octant), octant_shift).within(layout.interior());
      bool is_cut = false;
      visit_cells(cells, [&](const Cell<D>& cell) {
        is_cut = is_cut || space.volume(cell).fraction < 1;
        for (int d = 0; d < D; ++d) is_cut = is_cut || space.aperture(d, cell) < 1;
      });
      if (is_cut) fixed.add_near(cells.shifted(block.offset), filled<D>(+finest_beside_solids));
    });
    fixed.share(block.world);
    fixed.close();
  }

  HostValues<double> label_pores(const std::function<bool(int, const Cell<D>&)>& is_open) const {
    return label_regions<D, Space>(
        *this, is_open, [&](int side, const Cell<D>& face) { return block.part_of(side, face).fixes_pressure(); });
  }

  void keep_metric(std::optional<MetricSource<D>> source) {
    is_uniform = !source;
    holds_lines = source && !source->line_areas.values.empty();
    if (holds_lines) {
      const std::vector<float>& lengths = source->slip_lengths.values;
      block.has_slip = block.world.any(*std::max_element(lengths.begin(), lengths.end()) > 0);
    }
    if (source) tables_ = MetricTables<D, Space>(std::move(*source));
  }

  void point_at_metric() {
    for (const bool on_host : {false, true}) {
      (on_host ? host_metric : metric) = Metric<D>{
          tables_.values(on_host), bricks.addresses(metric_directory_, on_host), in_cells(block, 1), 1 / h(), has_walls,
          block.is_axisymmetric};
    }
  }

  MetricTables<D, Space> tables_;
  Table<Space, Slot> metric_directory_;
  std::optional<CoordinateTables<D, Space>> coordinates_;
  HostValues<float> open_fractions_;  // empty without solids
  std::vector<Cell<D>> pins_;         // finest cells
  LevelMetric<D, Space> level_metric_;
  std::vector<Cell<D>> stored_places_;
  std::vector<Field<Space, unsigned>> marks_;
};

}  // namespace meniscus::detail
