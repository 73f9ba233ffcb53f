// The space that the fluids fill: a block of the grid, its loops and halos, and the solids in it.
#pragma once

#include <meniscus/core/sums.hpp>
#include <meniscus/geometry/cut_cells.hpp>
#include <meniscus/geometry/roughness.hpp>
#include <meniscus/grid/coordinates.hpp>

namespace meniscus::detail {

inline constexpr const char* solids_fill_the_domain =
    "the solids fill the whole domain. A formula is positive inside the solid; an image's `pore` is the open value.";

struct IsPositive {
  Span<float> values;

  MENISCUS_FORMULA bool operator()(Index i) const { return values[i] > 0; }
};

template <int D, class Space>
class Domain {
 public:
  // Takes what a Block does.
  template <class... Arguments>
  explicit Domain(const Arguments&... arguments)
      : block(arguments...),
        layout(block.layout),
        tiles(layout),
        halo(block, tiles),
        coordinates(block),
        beside_solids(layout),
        zeros("meniscus::zeros", layout.size, Use::sparse),
        pinned("meniscus::pinned", layout.size, Use::sparse) {}

  Domain(const Domain&) = delete;
  Domain& operator=(const Domain&) = delete;

  MENISCUS_SET_UP void build_metric(const Solids<D>& solids) {
    has_solids = !solids.empty();
    has_walls = has_solids || has_wetted_side(block);
    stretches = tabulate_stretches<D, Space>(block);
    OpenSpace<D> space(block, solids, block.grown(block.connected_depth() + 1));
    {
      const std::vector<double> labels =
          label_pores([&](int axis, const Cell<D>& face) { return space.aperture(axis, face) > 0; });
      uniform_inflows = close_dead_inflows(block, labels, space);
      survey(space, labels);
    }
    if (!has_walls && !block.is_axisymmetric && !block.is_graded) return;

    const CutCellBuilder<D> builder(block, solids, space);
    cut_cells = builder.build(halo);
    line_walls = builder.template line_walls<Space>();
    if (line_walls) {
      const std::vector<float> lengths = line_walls->slip_lengths.to_host();
      longest_slip = block.world.max(double{*std::max_element(lengths.begin(), lengths.end())});
    }
    if (!has_solids) return;
    has_rough_walls = are_rough(block, space);
    skip_solids(cut_cells->inverse_volumes);
    beside_solids.template mark<Space>(layout.interior(), 0, IsPositive{cut_cells->viscous_gains.span()});
  }

  // As label_regions() does, with the outlets for vents.
  MENISCUS_SET_UP std::vector<double> label_pores() {
    Array<std::vector<float>, D> areas;
    for (int d = 0; d < D && has_solids; ++d) areas[d] = cut_cells->areas[d].to_host();
    return label_pores([&](int axis, const Cell<D>& face) { return areas[axis][layout.index(face)] > 0; });
  }

  MENISCUS_SET_UP void pin_sealed_regions(const std::vector<double>& labels) {
    const std::vector<float> openings = has_solids ? cut_cells->inverse_volumes.to_host() : std::vector<float>();
    pin_sealed_regions(labels, [&](const Cell<D>& cell) { return !has_solids || openings[layout.index(cell)] > 0; });
  }

  // From then on, loops may skip the cells in which `openings` is zero.
  MENISCUS_SET_UP void skip_solids(const Field<Space, float>& openings) {
    // A face on an upper side lies in a ghost cell, which has no volume of its own.
    const Field<Space, float> fluid("meniscus::fluid", layout.size, Use::sparse);
    fluid.assign(openings);
    halo.fill(HaloFields<D, float>().add(fluid, zero_gradient<D>()));
    tiles.active.template mark<Space>(layout.with_ghosts(), 0, IsPositive{fluid.span()});
    tiles.active_share = tiles.active.coverage();
  }

  Stencil<D> stencil() const {
    Stencil<D> result{layout.stride, {}, 1 / h()};
    for (int d = 0; d < D; ++d) result.inverse_spacing[d] = 1 / block.spacing[d];
    return result;
  }

  // Calls work(metric) with the metric that this domain needs.
  template <class Work>
  auto with_metric(const Work& work) const {
    if (!cut_cells) return work(UniformMetric<D>{stencil()});
    const auto& cut = *cut_cells;
    return work(
        CutMetric<D>{stencil(),
                     {spans(cut.areas), spans(cut.upper_shares), spans(cut.shear_scales), cut.inverse_volumes.span(),
                      cut.inverse_raised_volumes.span(), cut.viscous_gains.span(), cut.wall_curvatures.span(),
                      cut.wall_drags.span(), cut.hoop_drags.span(), cut.wall_nearness.span()},
                     spans(stretches)});
  }

  // Calls work(metric, has_walls), where the type of the latter holds its value.
  template <class Work>
  void with_walls(const Work& work) const {
    with_metric([&](const auto& metric) {
      if constexpr (!std::decay_t<decltype(metric)>::is_uniform) {
        if (has_walls) return work(metric, std::true_type{});
      }
      work(metric, std::false_type{});
    });
  }

  // Copies on the host, for any grid.
  MENISCUS_SET_UP std::vector<float> inverse_volumes_on_host() const {
    return cut_cells ? cut_cells->inverse_volumes.to_host() : std::vector<float>(layout.size, 1);
  }

  MENISCUS_SET_UP std::vector<float> areas_on_host(int axis) const {
    return cut_cells ? cut_cells->areas[axis].to_host() : std::vector<float>(layout.size, 1);
  }

  // The least box around the cells that are mostly solid, in the whole grid's numbers. It is empty without any.
  MENISCUS_SET_UP Cells<D> box_around_solids() const {
    Array<double, 2 * D> reach = filled<2 * D>(-infinity);  // upwards and downwards along each axis
    visit_cells(layout.interior(), [&](const Cell<D>& cell) {
      if (!has_solids || solid_fractions[layout.interior().number(cell)] < 0.5) return;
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

  FaceDistance distance_across(int axis) const { return {stretches[axis].span(), 1 / block.spacing[axis]}; }

  double h() const { return smallest(block.spacing); }

  // The sum of kernel(i, cell) over all ranks.
  template <int N, class Kernel>
  Array<double, N> sum(const char* label, const Cells<D>& cells, const Kernel& kernel) const {
    return block.world.sum(sum_over<N>(label, tiles, cells, tiles.active, kernel));
  }

  template <class T = double>
  Field<Space, T> make_field(const std::string& name) const {
    return {"meniscus::" + name, layout.size};
  }

  template <class T = double>
  Array<Field<Space, T>, D> make_vector_field(const std::string& name) const {
    return make_fields<D, Space, T>("meniscus::" + name, layout.size);
  }

  Block<D> block;
  const Layout<D>& layout;
  Tiles<D, Space> tiles;
  Halo<D, Space> halo;
  CoordinateTables<D, Space> coordinates;
  RowMask<D> beside_solids;                 // the cells with a viscous gain
  Array<Field<Space, float>, D> stretches;  // see FaceDistance
  std::optional<CutCellData<D, Field<Space, float>>> cut_cells;
  std::optional<LineWalls<Field<Space, float>>> line_walls;
  Field<Space> zeros;                  // never written, so on a CPU it takes no memory
  Field<Space, float> pinned;          // one cell of each sealed region, where the pressure's level is set
  std::vector<float> solid_fractions;  // of the block's cells, x fastest; empty without solids
  bool has_solids = false, has_walls = false, has_rough_walls = false;
  double longest_slip = 0;  // in cells
  double porosity = 1, vented_porosity = 0;
  Index sealed_regions = 0;
  Vector<2> uniform_inflows{};  // see close_dead_inflows

 private:
  std::vector<double> label_pores(const std::function<bool(int, const Cell<D>&)>& is_open) {
    const auto is_vent = [&](int side, const Cell<D>& face) { return block.part_of(side, face).fixes_pressure(); };
    return has_solids ? label_regions<D, Space>(block, halo, is_open, is_vent) : label_one_region<D>(block, is_vent);
  }

  template <class IsOpen>
  void pin_sealed_regions(const std::vector<double>& labels, const IsOpen& is_open) {
    std::vector<Index> found;
    visit_cells(layout.interior(), [&](const Cell<D>& cell) {
      const bool is_first =
          labels[layout.index(cell)] == static_cast<double>(block.whole_grid().number(cell + block.offset));
      if (is_first && is_open(cell)) found.push_back(layout.index(cell));
    });
    set_to_one<Space>(pinned.span(), found);
    sealed_regions = block.world.sum(static_cast<Index>(found.size()));
  }

  void survey(const OpenSpace<D>& space, const std::vector<double>& labels) {
    pin_sealed_regions(labels, [&](const Cell<D>& cell) { return space.volume(cell).fraction > 0; });
    if (has_solids) solid_fractions.reserve(layout.interior().count());
    Array<double, 3> totals{};
    visit_cells(layout.interior(), [&](const Cell<D>& cell) {
      const float open = space.volume(cell).fraction;
      totals = totals +
               block.whole_volume(cell) * Array<double, 3>{1, open, labels[layout.index(cell)] == vented ? open : 0};
      if (has_solids) solid_fractions.push_back(1 - open);
    });
    const auto [all, open, with_outlet] = block.world.sum(totals).entries;
    require(open > 0, solids_fill_the_domain);
    porosity = open / all;
    vented_porosity = with_outlet / all;
  }
};

}  // namespace meniscus::detail
