// One rank's share of the grid.
#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/function_ref.hpp>
#include <meniscus/mesh/boundary.hpp>
#include <meniscus/mesh/grid.hpp>
#include <numeric>

namespace meniscus::detail {

// The curvature one cell beyond a block needs φ three cells beyond it.
inline constexpr int thinnest_block = 3;

// WENO reaches two cells beyond a face.
inline constexpr int ghosts_beyond_sides = 2;

// How many blocks to make along each axis, so that the least area is cut.
template <int D>
Cell<D> choose_split(const Cell<D>& cells, int ranks) {
  constexpr double cost_of_cutting_rows = 2.5;  // a cut across x also shortens the SIMD loops
  Cell<D> best{};
  double least_area = infinity;
  for (int x = 1; x <= ranks; ++x) {
    for (int y = 1; y <= ranks / x && ranks % x == 0; ++y) {
      const Cell<3> parts{x, y, ranks / (x * y)};
      if (x * y * parts[2] != ranks || (D == 2 && parts[2] != 1)) continue;
      double area = 0;
      bool fits = true;
      for (int d = 0; d < D; ++d) {
        fits = fits && (parts[d] == 1 || cells[d] / parts[d] >= thinnest_block);
        area += (d == 0 ? cost_of_cutting_rows : 1.0) * (parts[d] - 1) / cells[d];
      }
      if (!fits || area >= least_area) continue;
      least_area = area;
      std::copy_n(parts.begin(), D, best.begin());
    }
  }
  require(best[0] > 0, "a grid of ", cells, " cells cannot be shared among ", ranks, " ranks: each needs ",
          thinnest_block, " cells along every axis that is cut. Use fewer ranks.");
  return best;
}

// A Cartesian communicator of our own, so that our messages never meet the caller's.
template <int D>
class CartesianRanks {
 public:
  CartesianRanks(MPI_Comm parent, const Cell<D>& cells, Cell<D> periodic) {
    const int ranks = Communicator(parent).size();
    int topology = MPI_UNDEFINED;
    int dimensions = 0;
    MPI_Topo_test(parent, &topology);
    if (topology == MPI_CART) MPI_Cartdim_get(parent, &dimensions);
    if (dimensions == D) {
      Cell<D> ignored{};
      MPI_Cart_get(parent, D, parts.begin(), ignored.begin(), part.begin());
    } else {
      parts = choose_split<D>(cells, ranks);
    }
    MPI_Cart_create(parent, D, parts.begin(), periodic.begin(), /*reorder=*/0, &handle);
    MPI_Cart_get(handle, D, parts.begin(), periodic.begin(), part.begin());
  }

  CartesianRanks(const CartesianRanks&) = delete;
  CartesianRanks& operator=(const CartesianRanks&) = delete;

  ~CartesianRanks() {
    int stopped = 0;
    MPI_Finalized(&stopped);
    if (stopped == 0) MPI_Comm_free(&handle);
  }

  MPI_Comm handle = MPI_COMM_NULL;
  Cell<D> parts{}, part{};
};

// Along each axis: the first cell of each block, and the number of all cells.
template <int D>
using BlockStarts = Array<std::vector<int>, D>;

inline int thinnest_of(const std::vector<int>& starts) {
  int thinnest = starts.back();
  for (std::size_t n = 1; n < starts.size(); ++n) thinnest = min(thinnest, starts[n] - starts[n - 1]);
  return thinnest;
}

template <int D>
class Block {
 public:
  // Without `cuts`, the ranks share the cells evenly.
  template <class Space>
  MENISCUS_SET_UP Block(const Grid<D, Space>& grid, const Boundaries<D>& boundaries, const BlockStarts<D>& cuts = {})
      : sides(boundaries),
        lower(grid.lower()),
        upper(grid.upper()),
        spacing(grid.spacing()),
        axes(grid.axes_),
        global_cells(grid.cells()),
        depth(grid.depth()),
        is_axisymmetric(grid.is_axisymmetric()),
        is_graded(grid.is_graded()),
        is_set_up_in_threads(grid.is_set_up_in_threads_),
        ranks(grid.communicator(), global_cells, periodic_axes()),
        world(ranks.handle) {
    for (int d = 0; d < D; ++d) {
      const int parts = ranks.parts[d];
      require(parts == 1 || global_cells[d] / parts >= thinnest_block, "the communicator cuts ", axis_names[d],
              " into ", parts, " blocks, which leaves fewer than ", thinnest_block, " cells in each");
      for (int part = 0; part <= parts; ++part) starts[d].push_back(share_start(global_cells[d], part, parts));
      if (!grid.block_starts_[d].empty()) starts[d] = grid.block_starts_[d];
      if (!cuts[d].empty()) starts[d] = cuts[d];
    }
    lay_out();
  }

  // Other cells in the same box, for the same ranks. The block numbers its own from `first`.
  MENISCUS_SET_UP Block(const Block& other, const Array<Axis, D>& other_axes, const BlockStarts<D>& other_starts,
                        const Cell<D>& first = {})
      : sides(other.sides),
        lower(other.lower),
        upper(other.upper),
        spacing(),
        axes(other_axes),
        global_cells(),
        depth(other.depth),
        is_axisymmetric(other.is_axisymmetric),
        is_graded(true),
        is_set_up_in_threads(other.is_set_up_in_threads),
        ranks(other.ranks.handle, other.global_cells, periodic_axes()),
        world(ranks.handle),
        starts(other_starts),
        layout{{}, {}, first} {
    for (int d = 0; d < D; ++d) {
      spacing[d] = axes[d].spacing();
      global_cells[d] = axes[d].cells();
    }
    lay_out();
  }

  // The same grid, as if this rank had all of it.
  MENISCUS_SET_UP Block alone() const {
    Grid<D> grid(lower, upper, global_cells, MPI_COMM_SELF);
    return Block(is_axisymmetric ? grid.axisymmetric() : has_lids() ? grid.shallow(depth) : grid, sides);
  }

  bool has_lids() const { return std::isfinite(depth); }
  bool is_periodic(int axis) const { return sides[2 * axis].is_periodic(); }

  // Whether any block's ghosts along this axis are copies of cells elsewhere.
  bool is_connected(int axis) const { return ranks.parts[axis] > 1 || is_periodic(axis); }

  // The layers of such copies that every connected axis has.
  int connected_depth() const {
    int layers = deep_halo;
    for (int d = 0; d < D; ++d) layers = is_connected(d) ? min(layers, layout.ghosts[d]) : layers;
    return layers;
  }

  bool is_connected() const { return world.size() > 1 || is_periodic(0) || is_periodic(1) || is_periodic(D - 1); }

  // Whether a change of `cells` calls for new ghosts. It does on all ranks alike if an axis is connected.
  bool has_ghosts_from(const Cells<D>& cells) const {
    return is_connected() ||
           cells.within(layout.interior().grown(filled<D>(-ghosts_beyond_sides))).count() < cells.count();
  }

  // Whether this block ends at that side of the domain.
  bool touches(int side) const { return neighbours[side / 2][side % 2] == MPI_PROC_NULL; }

  // The block with so many layers of its neighbours' cells, and `beyond_sides` layers outside the domain.
  [[gnu::noinline]] Cells<D> grown(int layers, int beyond_sides = 0) const {
    Cells<D> cells = layout.interior();
    for (int d = 0; d < D; ++d) {
      cells.lower[d] -= touches(2 * d) ? beyond_sides : layers;
      cells.upper[d] += touches(2 * d + 1) ? beyond_sides : layers;
    }
    return cells;
  }

  // Those of `faces` that lie on a side of the domain.
  Cells<D> on_side(int side, const Cells<D>& faces) const {
    const int layer = layout.first[side / 2] + side % 2 * layout.cells[side / 2];
    return faces.clipped(side / 2, layer, touches(side) ? layer + 1 : layer);
  }

  // For each side, those of the faces of `cells` that lie on it, if is_wanted(boundary) holds.
  template <class IsWanted>
  [[gnu::noinline]] Array<Cells<D>, 2 * D> on_sides(const Cells<D>& cells, const IsWanted& is_wanted) const {
    Array<Cells<D>, 2 * D> layers{};
    for (int side = 0; side < 2 * D; ++side) {
      if (is_wanted(sides[side])) layers[side] = on_side(side, cells.faces(side / 2));
    }
    return layers;
  }

  Array<Cells<D>, 2 * D> on_sides(const Cells<D>& cells) const {
    return on_sides(cells, [](const Boundary& /*side*/) { return true; });
  }

  Cells<D> side_faces(int side) const { return on_side(side, layout.interior().faces(side / 2)); }

  [[gnu::noinline]] SideConditions<D> side_conditions() const {
    SideConditions<D> conditions{};
    for (int side = 0; side < 2 * D; ++side) {
      conditions.uniform[side] = static_cast<const FaceCondition&>(sides[side]);
      conditions.faces[side] = sides[side].faces;
      conditions.lines[side / 2] = LineNumber<D>::along(layout, side / 2);
    }
    return conditions;
  }

  // Where the line through a cell meets a side. A ghost stands for the cell that it copies, or for the nearest one.
  Vector<3> point_on(int side, const Cell<D>& cell) const {
    Vector<3> x{};
    for (int d = 0; d < D; ++d) {
      const int number = clamp(offset[d] + cell[d] - periods(d, cell[d]) * global_cells[d], 0, global_cells[d] - 1);
      x[d] = lower[d] + axes[d].place_of(number + 0.5) * spacing[d];
    }
    x[side / 2] = (side % 2 == 0 ? lower : upper)[side / 2];
    return x;
  }

  const Boundary& part_of(int side, const Cell<D>& cell) const {
    return sides[side].parts ? sides[side].part_at(point_on(side, cell)) : sides[side];
  }

  // Of the wall at which the line through a cell meets a side, if there is one.
  double slip_length(int side, const Cell<D>& cell) const {
    const Boundary& part = part_of(side, cell);
    return part.wetting ? part.wetting(point_on(side, cell)).slip_length : 0;
  }

  // From a face on a side to the cell inside it.
  Index to_inner_cell(int side) const { return side % 2 == 0 ? 0 : -stride_of(side / 2); }

  Cells<D> whole_grid() const { return {{}, global_cells}; }
  Cells<D> local(const Cells<D>& of_whole_grid) const { return of_whole_grid.shifted(Cell<D>{} - offset); }

  // The cells of the fine box, in this block's numbers. It may reach beyond the block.
  Cells<D> fine_box() const {
    Cells<D> box{};
    for (int d = 0; d < D; ++d) box = box.with(d, axes[d].fine_begin(), axes[d].fine_end());
    return local(box);
  }

  // The next four take this block's numbers, and go on beyond the sides. Widths and places are in units of the spacing.
  double width(int axis, int cell) const {
    return axes[axis].is_graded() ? axes[axis].width(offset[axis] + cell - periods(axis, cell) * global_cells[axis])
                                  : 1;
  }

  double place(int axis, double number) const {
    const Axis& along = axes[axis];
    if (!along.is_graded()) return offset[axis] + number;
    const int whole = periods(axis, number);
    return along.place_of(offset[axis] + number - whole * along.cells()) + whole * along.place_of(along.cells());
  }

  double position(int axis, double number) const { return lower[axis] + place(axis, number) * spacing[axis]; }

  // Between the centres of a face's two cells.
  double distance(int axis, int face) const { return 0.5 * (width(axis, face - 1) + width(axis, face)); }

  Vector<D> center(const Cell<D>& cell) const {
    Vector<D> x{};
    for (int d = 0; d < D; ++d) x[d] = position(d, cell[d] + 0.5);
    return x;
  }

  Vector<D> face(int axis, const Cell<D>& cell) const {
    Vector<D> x = center(cell);
    x[axis] = position(axis, cell[axis]);
    return x;
  }

  // A whole face's area, and a whole cell's volume, in the metric's units.
  double whole_area(int axis, const Cell<D>& face) const {
    double area = radius(face[0] + (axis == 0 ? 0 : 0.5));
    for (int d = 0; d < D && is_graded; ++d) area *= d == axis ? 1 : width(d, face[d]);
    return area;
  }

  double whole_volume(const Cell<D>& cell) const { return whole_area(1, cell) * width(1, cell[1]); }

  // In units of the spacing; 1 unless axisymmetric.
  double radius(double number) const { return is_axisymmetric ? lower[0] / spacing[0] + place(0, number) : 1; }

  // What the metric's unit of volume stands for: a fine cell, or the ring at a radius of one cell.
  double unit_volume() const {
    return std::accumulate(spacing.begin(), spacing.end(), is_axisymmetric ? 2 * pi * spacing[0] : 1.0,
                           std::multiplies{});
  }

  // Nine pressure sweeps and their correction then need two exchanges.
  static constexpr int deep_halo = 5;

  Boundaries<D> sides;
  Vector<D> lower, upper, spacing;
  Array<Axis, D> axes;
  Cell<D> global_cells;
  double depth;
  bool is_axisymmetric, is_graded, is_set_up_in_threads;
  bool has_slip = false;  // on any wall
  CartesianRanks<D> ranks;
  Communicator world;
  BlockStarts<D> starts;
  Cell<D> offset{};
  Array<Array<int, 2>, D> neighbours{};
  Layout<D> layout;

 private:
  MENISCUS_SET_UP void lay_out() {
    auto& [cells, ghosts, first] = layout;
    for (int d = 0; d < D; ++d) {
      offset[d] = starts[d][ranks.part[d]] - first[d];
      cells[d] = starts[d][ranks.part[d] + 1] - starts[d][ranks.part[d]];
      ghosts[d] = ranks.parts[d] > 1 ? min(deep_halo, thinnest_of(starts[d]))
                  : is_periodic(d)   ? deep_halo
                                     : ghosts_beyond_sides;
      require(global_cells[d] <= Layout<D>::most_cells, "a grid can have ", +Layout<D>::most_cells, " cells along ",
              axis_names[d], ", but this has ", global_cells[d]);
      MPI_Cart_shift(ranks.handle, d, 1, &neighbours[d][0], &neighbours[d][1]);
    }
  }

  int periods(int axis, double number) const {
    return is_periodic(axis) ? static_cast<int>(std::floor((offset[axis] + number) / global_cells[axis])) : 0;
  }

  Cell<D> periodic_axes() const {
    Cell<D> periodic{};
    for (int d = 0; d < D; ++d) periodic[d] = is_periodic(d);
    return periodic;
  }
};

}  // namespace meniscus::detail
