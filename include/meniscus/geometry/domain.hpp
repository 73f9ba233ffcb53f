// The space that the fluids fill: a block of the grid, its loops and halos, and the solids in it.
#pragma once

#include <meniscus/fields/coordinates.hpp>
#include <meniscus/geometry/cut_cells.hpp>
#include <meniscus/geometry/roughness.hpp>

namespace meniscus::detail {

inline constexpr const char* solids_fill_the_domain =
    "the solids fill the whole domain. A formula is positive inside the solid; an image's `pore` is the open value.";

template <int D, class Space>
class Domain : public Storage<D, Space> {
 public:
  using Storage<D, Space>::block, Storage<D, Space>::layout, Storage<D, Space>::bricks;
  using MetricSource = typename MetricTables<D, Space>::Source;

  MENISCUS_SET_UP Domain(const Grid<D, Space>& grid, const Boundaries<D>& sides, const Solids<D>& solids,
                         bool is_double)
      : Storage<D, Space>(is_double, grid, sides), coordinates(block) {
    has_solids = !solids.empty();
    has_walls = has_solids || has_wetted_side(block);
    set_metric(measure(solids));
  }

  // A coarser one for the solve, which then calls store_cells() and set_metric(). It takes what a Block does.
  MENISCUS_SET_UP Domain(const Domain& fine, const Array<Axis, D>& axes, const BlockStarts<D>& starts)
      : Storage<D, Space>(fine.is_double(), fine.block, axes, starts),
        coordinates(block),
        has_solids(fine.has_solids) {}

  // Without a source, all cells are whole.
  MENISCUS_SET_UP void set_metric(std::optional<MetricSource> source) {
    is_uniform = !source;
    const std::vector<Kind> kinds = source ? sort_bricks(*source) : std::vector<Kind>();
    tables_ = source ? MetricTables<D, Space>(bricks, std::move(*source)) : MetricTables<D, Space>(bricks);
    for (Metric<D>* copy : {&metric, &host_metric}) {
      *copy = tables_.metric(/*on_host=*/copy == &host_metric);
      for (int d = 0; d < D; ++d) copy->inverse_spacing[d] = 1 / block.spacing[d];
      copy->inverse_h = 1 / h();
      copy->has_walls = has_walls;
      copy->is_axisymmetric = block.is_axisymmetric;
    }
    this->tiles.lay_out(bricks, metric.addresses, [&](const Cell<D>& brick, bool counts_nearness) {
      return !is_uniform && kinds[bricks.slot(brick) / brick_lanes] >= (counts_nearness ? Kind::near_wall : Kind::cut);
    });
    zeros = this->make_field("zeros", Use::sparse);
  }

  // As label_regions() does, with the outlets for vents.
  MENISCUS_SET_UP HostValues<double> label_pores() const {
    return label_pores([&](int axis, const Cell<D>& face) { return host_metric.area(axis, index_of(face)) > 0; });
  }

  MENISCUS_SET_UP void pin_sealed_regions(const HostValues<double>& labels, FunctionRef<bool(const Cell<D>&)> is_open) {
    std::vector<Index> found;
    bricks.visit_stored(layout.interior(), [&](const Cell<D>& cell) {
      const bool is_first = labels[cell] == static_cast<double>(block.whole_grid().number(cell + block.offset));
      if (is_first && is_open(cell)) found.push_back(index_of(cell));
    });
    pinned = this->make_field("pinned", Use::sparse);
    set_to_one(pinned, found);
    sealed_regions = block.world.sum(static_cast<Index>(found.size()));
  }

  // visit(cell, its volume in the metric's units) for the block's cells that hold fluid, on the host, x fastest.
  void visit_open_cells(FunctionRef<void(const Cell<D>&, double)> visit) const {
    bricks.visit_stored(layout.interior(), [&](const Cell<D>& cell) {
      const double volume = cell_volume(host_metric, index_of(cell));
      if (volume > 0) visit(cell, volume);
    });
  }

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

  CoordinateTables<D, Space> coordinates;
  Metric<D> metric{}, host_metric{};
  std::optional<LineWalls<BrickField<Space>>> line_walls;
  BrickField<Space> zeros;   // never written, so on a CPU it takes no memory
  BrickField<Space> pinned;  // one cell of each sealed region, where the pressure's level is set
  bool is_uniform = true, has_solids = false, has_walls = false, has_rough_walls = false;
  double longest_slip = 0;  // in cells
  double porosity = 1, vented_porosity = 0;
  Index sealed_regions = 0;
  Vector<2> uniform_inflows{};  // see close_dead_inflows

 private:
  enum class Kind : std::uint8_t { whole, near_wall, cut };

  std::optional<MetricSource> measure(const Solids<D>& solids) {
    OpenSpace<D> space(block, solids, block.grown(block.connected_depth() + 1));
    const auto is_open = [&](const Cell<D>& cell) { return space.volume(cell).fraction > 0; };
    this->store_cells(has_solids ? std::function<bool(const Cell<D>&)>(is_open) : nullptr);
    {
      const HostValues<double> labels =
          label_pores([&](int axis, const Cell<D>& face) { return space.aperture(axis, face) > 0; });
      uniform_inflows = close_dead_inflows(block, labels, space);
      pin_sealed_regions(labels, is_open);
      measure_porosity(space, labels);
    }
    if (!has_walls && !block.is_axisymmetric && !block.is_graded) return std::nullopt;

    has_rough_walls = has_solids && are_rough(block, space);
    const CutCellBuilder<D, Space> builder(*this, solids, space);
    MetricSource source = builder.build();
    line_walls = builder.line_walls();
    if (line_walls) {
      const std::vector<double> lengths = line_walls->slip_lengths.to_host().values;
      longest_slip = block.world.max(*std::max_element(lengths.begin(), lengths.end()));
    }
    return source;
  }

  // A formula reads the metric one cell around its own. Ranks, and the two ends of a period, must round a face alike,
  // so the cells that they both compute count as cut.
  std::vector<Kind> sort_bricks(MetricSource& source) const {
    std::vector<Kind> of_cells(bricks.shape.size, Kind::whole), kinds(bricks.shape.size / brick_lanes, Kind::whole);
    source.for_each([&](float if_whole, const HostValues<float>& quantity) {
      const Kind kind = &quantity == &source.wall_nearness ? Kind::near_wall : Kind::cut;
      for (std::size_t n = 0; n < quantity.values.size(); ++n)
        of_cells[n] = max(of_cells[n], quantity.values[n] == if_whole ? Kind::whole : kind);
    });
    Cell<D> margin{};
    for (int d = 0; d < D; ++d) margin[d] = block.is_connected(d) ? 1 - thinnest_block : 0;
    const Cells<D> own = layout.interior().grown(margin);
    bricks.visit_stored(layout.with_ghosts(), [&](const Cell<D>& cell) {
      const Kind kind = own.contains(cell) ? of_cells[bricks.shape.on_host(cell)] : Kind::cut;
      for (int corner = 0; corner < 1 << D && kind != Kind::whole; ++corner) {
        Cell<D> other = cell;
        for (int d = 0; d < D; ++d) other[d] += 2 * (corner >> d & 1) - 1;
        Kind& known = kinds[bricks.shape.on_host(other) / brick_lanes];
        known = max(known, kind);
      }
    });
    return kinds;
  }

  HostValues<double> label_pores(const std::function<bool(int, const Cell<D>&)>& is_open) const {
    const auto is_vent = [&](int side, const Cell<D>& face) { return block.part_of(side, face).fixes_pressure(); };
    return has_solids ? label_regions<D, Space>(*this, is_open, is_vent) : label_one_region<D, Space>(*this, is_vent);
  }

  void measure_porosity(const OpenSpace<D>& space, const HostValues<double>& labels) {
    if (has_solids) open_fractions_ = HostValues<float>(bricks.shape);
    Array<double, 3> totals{};
    visit_cells(layout.interior(), [&](const Cell<D>& cell) {
      const float open = space.volume(cell).fraction;
      totals = totals + block.whole_volume(cell) * Array<double, 3>{1, open, labels[cell] == vented ? open : 0};
      if (has_solids) open_fractions_.set(cell, open);
    });
    const auto [all, open, with_outlet] = block.world.sum(totals).entries;
    require(open > 0, solids_fill_the_domain);
    porosity = open / all;
    vented_porosity = with_outlet / all;
  }

  MetricTables<D, Space> tables_;
  HostValues<float> open_fractions_;  // empty without solids
};

}  // namespace meniscus::detail
